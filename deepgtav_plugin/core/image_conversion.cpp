#include "core/image_conversion.h"

#include <algorithm>
#include <cstring>

namespace deepgtav {
namespace {

constexpr double kFarPlane = 10003.815;  // from captured projection matrices; it is not the camera's far clip
constexpr uint8_t kClassBits = 0x0F, kSkyClass = 7;

// The source pixels that make one output pixel along an axis.
struct Taps {
    int first = 0;
    std::vector<float> weights;
};

// A tent filter as wide as an output pixel: bilinear when enlarging, an average when shrinking.
std::vector<Taps> tent_filter(double from, double to, int source_size, int size) {
    const double step = (to - from) * source_size / size, radius = std::max(step, 1.0);
    std::vector<Taps> filter(size);
    for (int i = 0; i < size; ++i) {
        const double centre = std::clamp(from * source_size + (i + 0.5) * step - 0.5, 0.0, source_size - 1.0);
        const int last = std::min(static_cast<int>(std::floor(centre + radius)), source_size - 1);
        Taps& taps = filter[i];
        taps.first = std::max(static_cast<int>(std::ceil(centre - radius)), 0);
        float sum = 0;
        for (int at = taps.first; at <= last; ++at) {
            sum += taps.weights.emplace_back(static_cast<float>(1 - std::abs(at - centre) / radius));
        }
        for (float& weight : taps.weights) weight /= sum;
    }
    return filter;
}

int nearest_texel(double from, double to, int source_size, int size, int i) {
    const double at = (from + (to - from) * (i + 0.5) / size) * source_size;
    return static_cast<int>(std::clamp(at, 0.0, source_size - 1.0));
}

template <class Visit>
void for_each_texel(const TextureView& source, const Crop& crop, Visit visit) {
    const Rect& region = crop.region;
    std::vector<size_t> columns(crop.width);
    for (int x = 0; x < crop.width; ++x) {
        columns[x] =
            nearest_texel(region.left, region.right, source.width, crop.width, x) * bytes_per_pixel(source.format);
    }
    for (int y = 0; y < crop.height; ++y) {
        const int row = nearest_texel(region.top, region.bottom, source.height, crop.height, y);
        for (const size_t column : columns) visit(&source.bytes[row * source.pitch + column]);
    }
}

double stored_depth(PixelFormat format, const uint8_t* texel) {
    if (format == PixelFormat::kDepth24Stencil8) return (texel[0] | texel[1] << 8 | texel[2] << 16) / double{0xFFFFFF};
    float value = 0;
    std::memcpy(&value, texel, sizeof value);
    return value;
}

uint8_t stored_class(PixelFormat format, const uint8_t* texel) {
    return texel[format == PixelFormat::kDepth24Stencil8 ? 3 : 4] & kClassBits;
}

}  // namespace

void resample_colour(const TextureView& source, const Crop& crop, Channels order, uint8_t* rows, size_t pitch) {
    const auto filter_x = tent_filter(crop.region.left, crop.region.right, source.width, crop.width);
    const auto filter_y = tent_filter(crop.region.top, crop.region.bottom, source.height, crop.height);
    const bool swapped = (source.format == PixelFormat::kBgra8) != (order == Channels::kBgr);
    std::vector<float> line(size_t{4} * source.width);
    for (int y = 0; y < crop.height; ++y) {
        std::fill(line.begin(), line.end(), 0.0F);
        const uint8_t* row = &source.bytes[filter_y[y].first * source.pitch];
        for (const float weight : filter_y[y].weights) {
            for (size_t i = 0; i < line.size(); ++i) line[i] += weight * row[i];
            row += source.pitch;
        }
        uint8_t* pixel = rows + y * pitch;
        for (const Taps& taps : filter_x) {
            std::array<float, 4> sum{0.5F, 0.5F, 0.5F, 0.5F};  // so that the cast rounds
            const float* texel = &line[size_t{4} * taps.first];
            for (const float weight : taps.weights) {
                for (float& channel : sum) channel += weight * *texel++;
            }
            for (size_t channel = 0; channel < 3; ++channel) {
                *pixel++ = static_cast<uint8_t>(sum[swapped ? 2 - channel : channel]);
            }
        }
    }
}

double depth_in_metres(double stored, double near_clip) {
    if (!(stored > 0)) return kSkyDepth;
    return std::min(near_clip * kFarPlane / (near_clip + stored * (kFarPlane - near_clip)), kSkyDepth);
}

void resample_depth(const TextureView& source, const Crop& crop, double near_clip, uint8_t* floats) {
    for_each_texel(source, crop, [&](const uint8_t* texel) {
        const auto metres = static_cast<float>(depth_in_metres(stored_depth(source.format, texel), near_clip));
        std::memcpy(floats, &metres, sizeof metres);
        floats += sizeof metres;
    });
}

void resample_stencil(const TextureView& source, const Crop& crop, uint8_t* classes) {
    for_each_texel(source, crop, [&](const uint8_t* texel) { *classes++ = stored_class(source.format, texel); });
}

double scene_score(const TextureView& depth) {
    constexpr int kGrid = 32;
    int covered = 0;
    bool has_classes = false;
    for_each_texel(depth, {{}, kGrid, kGrid}, [&](const uint8_t* texel) {
        const uint8_t class_id = stored_class(depth.format, texel);
        const double stored = stored_depth(depth.format, texel);
        covered += (stored > 0 && stored < 1) || class_id == kSkyClass;
        has_classes |= class_id != 0;
    });
    return covered / double{kGrid * kGrid} + has_classes;
}

// Post-processing keeps smaller copies of the scene that score as well, so size counts first. Among equal sizes the
// last wins, since a buffer holds the previous frame until it is cleared.
std::optional<size_t> select_depth_buffer(const std::vector<DepthScore>& copies) {
    constexpr double kMinScoreRatio = 0.75, kTieRatio = 0.95;
    double best = 0;
    for (const DepthScore& copy : copies) best = std::max(best, copy.score);
    std::pair<int, double> largest;
    for (const DepthScore& copy : copies) {
        if (copy.score > kMinScoreRatio * best) largest = std::max(largest, {copy.pixels, copy.score});
    }
    for (size_t i = copies.size(); i-- > 0;) {
        if (copies[i].pixels == largest.first && copies[i].score > kTieRatio * largest.second) return i;
    }
    return std::nullopt;
}

}  // namespace deepgtav
