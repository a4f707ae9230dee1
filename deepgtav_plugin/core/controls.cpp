#include "core/controls.h"

#include <cstring>

namespace deepgtav {
namespace {

// je +10; movss [register + displacement], xmm; jmp +37
constexpr std::string_view kPatternPrefix = "\x74\x0A\xF3\x0F\x11", kPatternSuffix = "\xEB\x25";
constexpr size_t kDisplacementOffset = 6, kPatternSize = 12;

std::optional<double> read_float(const uint8_t* vehicle, std::optional<uint32_t> offset, double min, double max) {
    if (!vehicle || !offset) return std::nullopt;
    float value = 0;
    std::memcpy(&value, vehicle + *offset, sizeof value);
    if (value >= min && value <= max) return value;
    return std::nullopt;
}

}  // namespace

std::optional<ControlOffsets> scan_for_offsets(std::string_view code) {
    for (size_t at = code.find(kPatternPrefix); at != code.npos; at = code.find(kPatternPrefix, at + 1)) {
        if (at + kPatternSize > code.size()) break;
        if (code.substr(at + kPatternSize - kPatternSuffix.size(), 2) != kPatternSuffix) continue;
        uint32_t input = 0;
        std::memcpy(&input, code.data() + at + kDisplacementOffset, sizeof input);
        if (input % 4 == 0 && input >= kMinOffset && input <= kMaxOffset - 0x14) {
            return ControlOffsets{input + 0x10, input + 0x14, input + 0x8};
        }
    }
    return std::nullopt;
}

MeasuredControls read_controls(const uint8_t* vehicle, const ControlOffsets& offsets) {
    MeasuredControls controls{read_float(vehicle, offsets.throttle, -1.01, 1.01),
                              read_float(vehicle, offsets.brake, 0, 1.01),
                              read_float(vehicle, offsets.steering, -90 * kDegree, 90 * kDegree)};
    if (controls.steering) controls.steering = -*controls.steering / kSteeringLock;
    return controls;
}

}  // namespace deepgtav
