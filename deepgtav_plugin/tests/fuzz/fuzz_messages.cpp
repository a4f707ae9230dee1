// Any bytes must give a request or an error that can be sent, in both versions, and must frame without a fault.
#include <algorithm>
#include <cstdlib>

#include "core/episode_config.h"
#include "core/framing.h"
#include "core/log.h"

namespace {

void require(bool condition) {
    if (!condition) std::abort();
}

void parse(std::string_view bytes, int protocol) {
    using namespace deepgtav;
    const Request request = parse_request(bytes, protocol);
    require(request.error.size() < 1000);
    require(
        std::all_of(request.error.begin(), request.error.end(), [](char item) { return item >= ' ' && item <= '~'; }));
    if (!request.error.empty()) return;
    require(request.kind != Request::kInvalid && std::abs(request.commands.steering) <= 1);
    const EpisodeConfig config = updated_config(initial_config(request, 1), request);
    require(config.rate >= 0 && config.rate <= kMaxRate && std::isfinite(length(config.start_point())));
    for (const CameraMount& mount : config.cameras) {
        for (const int side : config.size_of(mount)) require(side >= 1 && side <= kMaxImageSide);
    }
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
    const std::string_view bytes(reinterpret_cast<const char*>(data), size);
    try {
        parse(bytes, 1);
        parse(bytes, 2);
        deepgtav::BlockReader reader;
        for (const std::string_view half : {bytes.substr(0, size / 2), bytes.substr(size / 2)}) {
            reader.feed(half);
            while (const auto block = reader.next()) parse(*block, 2);
        }
    } catch (const deepgtav::UserError&) {  // too many pixels in all, or too long a block
    }
    return 0;
}
