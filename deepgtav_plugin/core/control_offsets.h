// No native reads a vehicle's throttle, brake or wheel angle, and their place in its memory moves with the game's
// build.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

namespace deepgtav {

// Outside this range a read might leave the vehicle's memory.
constexpr uint32_t kLowestOffset = 0x100, kHighestOffset = 0x1400;

struct ControlOffsets {
    std::optional<uint32_t> steering, throttle, brake;
};

struct AppliedControls {
    std::optional<double> steering, throttle, brake;
};

// Searches machine code for the instruction that stores the steering input, which the three values follow.
std::optional<ControlOffsets> scan_for_offsets(std::string_view code);

// A value that no control could have is left out: it means that its offset is wrong.
AppliedControls read_controls(const uint8_t* vehicle, const ControlOffsets& offsets);

}  // namespace deepgtav
