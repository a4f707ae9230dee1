// No native reads a vehicle's throttle, brake or wheel angle, and their offsets change with the game's build.
#pragma once

#include <cstdint>
#include <string_view>

#include "core/geometry.h"

namespace deepgtav {

constexpr double kSteeringLock = 40 * kDegree;  // the wheel angle at a steering of 1
// Outside this range a read might leave the vehicle's memory.
constexpr uint32_t kMinOffset = 0x100, kMaxOffset = 0x1400;

template <class T>
struct BasicControls {
    T throttle{}, brake{}, steering{};
};
struct Controls {
    double throttle = 0, brake = 0, steering = 0;
    bool reverse = false;  // the gear, in which the throttle drives the car backwards
};
using MeasuredControls = BasicControls<std::optional<double>>;
using ControlOffsets = BasicControls<std::optional<uint32_t>>;

// Pattern-scans for the instruction that stores the steering input. The three controls lie just after that input.
std::optional<ControlOffsets> scan_for_offsets(std::string_view code);

// An out-of-range value is omitted: it means that its offset is wrong.
MeasuredControls read_controls(const uint8_t* vehicle, const ControlOffsets& offsets);

}  // namespace deepgtav
