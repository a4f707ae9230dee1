#include "core/control_offsets.h"

#include <cstring>

#include "core/geometry.h"

namespace deepgtav {
namespace {

// je +10; movss [register + displacement], xmm; jmp +37
constexpr std::string_view kBeforeRegister = "\x74\x0A\xF3\x0F\x11", kAfterDisplacement = "\xEB\x25";
constexpr size_t kDisplacementAt = 6, kPatternSize = 12;
constexpr double kFullLock = 40 * kDegree;

std::optional<double> float_at(const uint8_t* vehicle, std::optional<uint32_t> offset, double lowest, double highest) {
    if (!vehicle || !offset) return std::nullopt;
    float value = 0;
    std::memcpy(&value, vehicle + *offset, sizeof value);
    if (value >= lowest && value <= highest) return value;
    return std::nullopt;
}

}  // namespace

std::optional<ControlOffsets> scan_for_offsets(std::string_view code) {
    for (size_t at = code.find(kBeforeRegister); at != code.npos; at = code.find(kBeforeRegister, at + 1)) {
        if (at + kPatternSize > code.size()) break;
        if (code.substr(at + kPatternSize - kAfterDisplacement.size(), 2) != kAfterDisplacement) continue;
        uint32_t input = 0;
        std::memcpy(&input, code.data() + at + kDisplacementAt, sizeof input);
        if (input % 4 == 0 && input >= kLowestOffset && input <= kHighestOffset - 0x14) {
            return ControlOffsets{input + 0x8, input + 0x10, input + 0x14};
        }
    }
    return std::nullopt;
}

AppliedControls read_controls(const uint8_t* vehicle, const ControlOffsets& offsets) {
    AppliedControls controls{float_at(vehicle, offsets.steering, -90 * kDegree, 90 * kDegree),
                             float_at(vehicle, offsets.throttle, -1.01, 1.01),
                             float_at(vehicle, offsets.brake, 0, 1.01)};
    if (controls.steering) controls.steering = -*controls.steering / kFullLock;
    return controls;
}

}  // namespace deepgtav
