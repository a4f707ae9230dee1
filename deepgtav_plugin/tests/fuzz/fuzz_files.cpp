// Any bytes as DeepGTAV.ini or paths.xml must be read or refused.
#include <cstdlib>

#include "core/log.h"
#include "core/road_network.h"
#include "core/settings.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
    using namespace deepgtav;
    const std::string bytes(reinterpret_cast<const char*>(data), size);
    try {
        const Settings settings = parse_settings(bytes);
        if (settings.address >> 24 != 127 && settings.token.empty() && settings.allow.empty()) std::abort();
    } catch (const UserError&) {
    }
    try {
        const auto road = RoadNetwork::from_xml(bytes).nearest({});
        if (road && !std::isfinite(length(lane_at(*road, {}).centre))) std::abort();
    } catch (const UserError&) {
    }
    return 0;
}
