#include <cstring>

#include "core/capture_queue.h"
#include "tests/checks.h"

namespace deepgtav {

using Bytes = std::vector<uint8_t>;

TEST_CASE("colour skips a texture's padding, keeps the top row first, and comes in the asked order") {
    const Bytes padded = {1, 2, 3, 255, 4, 5, 6, 255, 99, 99, 99, 99, 7, 8, 9, 255, 10, 11, 12, 255};
    Texture texture;
    texture.copy({PixelFormat::kBgra8, 2, 2, 12, padded.data()});
    Bytes rows(16);
    resample_colour(texture.view(), {{}, 2, 2}, Channels::kBgr, rows.data(), 8);
    CHECK(rows == Bytes{1, 2, 3, 4, 5, 6, 0, 0, 7, 8, 9, 10, 11, 12, 0, 0});
    resample_colour(texture.view(), {{0.5, 0, 1, 0.5}, 1, 1}, Channels::kRgb, rows.data(), 4);
    CHECK(Bytes(rows.begin(), rows.begin() + 3) == Bytes{6, 5, 4});
    resample_colour({PixelFormat::kRgba8, 2, 2, 12, padded.data()}, {{0, 0.5, 0.5, 1}, 1, 1}, Channels::kBgr,
                    rows.data(), 4);
    CHECK(Bytes(rows.begin(), rows.begin() + 3) == Bytes{9, 8, 7});
}

TEST_CASE("a thin line keeps its total brightness when downsampled, wherever it falls") {
    for (int column = 12; column < 20; ++column) {
        Bytes line(4 * 32), shrunk(3 * 8);
        line[4 * column] = 240;
        resample_colour({PixelFormat::kBgra8, 32, 1, line.size(), line.data()}, {{}, 8, 1}, Channels::kBgr,
                        shrunk.data(), 24);
        int brightness = 0;
        for (const uint8_t value : shrunk) brightness += value;
        CHECK(near(brightness, 60, 1));
    }
}

TEST_CASE("stored depth becomes metres") {
    CHECK(near(depth_in_metres(0.14987252, 1.5), 10, 1e-4));
    CHECK(near(depth_in_metres(0.01485228, 1.5), 100, 1e-3));
    CHECK(near(depth_in_metres(0.00135026, 1.5), 1000, 1e-2));
    CHECK(depth_in_metres(0, 1.5) == kSkyDepth);
    CHECK(depth_in_metres(NAN, 1.5) == kSkyDepth);
}

TEST_CASE("both depth formats give metres and classes without flags") {
    Bytes wide(24);  // two rows of one texel, each padded
    const float stored = 0.14987252F;
    std::memcpy(&wide[16], &stored, sizeof stored);
    wide[4] = 7;
    wide[20] = 130;
    const Bytes narrow = {0, 0, 0, 7, 0x0C, 0x5E, 0x26, 130};
    for (const TextureView& view : {TextureView{PixelFormat::kDepth32Stencil8, 1, 2, 16, wide.data()},
                                    TextureView{PixelFormat::kDepth24Stencil8, 1, 2, 4, narrow.data()}}) {
        std::array<float, 2> metres{};
        Bytes classes(2);
        resample_depth(view, {{}, 1, 2}, 1.5, reinterpret_cast<uint8_t*>(metres.data()));
        resample_stencil(view, {{}, 1, 2}, classes.data());
        CHECK(metres[0] == kSkyDepth);
        CHECK(near(metres[1], 10, 1e-3));
        CHECK(classes == Bytes{7, 2});
        CHECK(scene_score(view) == 2);
    }
    const Bytes wiped(8);
    CHECK(scene_score({PixelFormat::kDepth32Stencil8, 1, 1, 8, wiped.data()}) == 0);
}

TEST_CASE("the latest copy of the largest depth buffer that holds a scene is selected") {
    constexpr int kFull = 1920 * 1080, kHalf = kFull / 4;
    CHECK(select_depth_buffer({{kFull, 1.9}, {kHalf, 2}}) == 0U);
    CHECK(select_depth_buffer({{kHalf, 2}, {kFull, 1.9}}) == 1U);
    CHECK(select_depth_buffer({{kFull, 1.9}, {kFull, 1.88}, {kFull, 0.9}}) == 1U);  // the last has lost its stencil
    CHECK(select_depth_buffer({{kHalf, 2}, {kFull, 0.1}}) == 0U);  // frame scaling, and a full-size overlay
    CHECK_FALSE(select_depth_buffer({{kFull, 0}}));
    CHECK_FALSE(select_depth_buffer({}));
}

}  // namespace deepgtav
