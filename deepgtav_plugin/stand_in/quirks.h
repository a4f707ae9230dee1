// The ways in which the game may differ or fail, which a test switches on. docs/gta.md lists them.
#pragma once

#include <string_view>

// Each with its default: what public sources confirm, or else the likeliest behaviour.
#define STAND_IN_QUIRKS(QUIRK)   \
    QUIRK(online, 0)             \
    QUIRK(loading, 0)            \
    QUIRK(no_streaming, 0)       \
    QUIRK(settling, 0)           \
    QUIRK(protection_lapses, 0)  \
    QUIRK(silent_collisions, 0)  \
    QUIRK(steering_curve, 0)     \
    QUIRK(steering_lag, 0)       \
    QUIRK(input_delay, 0)        \
    QUIRK(slope, 0)              \
    QUIRK(moved_controls, 0)     \
    QUIRK(road, 0)               \
    QUIRK(bends, 0)              \
    QUIRK(swapped_lanes, 0)      \
    QUIRK(reversed_nodes, 0)     \
    QUIRK(direction_scale, 10)   \
    QUIRK(commercial_lorries, 0) \
    QUIRK(width, 480)            \
    QUIRK(height, 270)           \
    QUIRK(depth_scale, 100)      \
    QUIRK(depth16, 0)            \
    QUIRK(half_depth, 0)         \
    QUIRK(msaa, 0)               \
    QUIRK(direct3d12, 0)         \
    QUIRK(function_table, 1)     \
    QUIRK(black, 0)              \
    QUIRK(no_depth, 0)           \
    QUIRK(wipe_depth, 0)         \
    QUIRK(near_clip_error, 0)    \
    QUIRK(lag, 0)                \
    QUIRK(colour_lag, 0)         \
    QUIRK(pause_holds_camera, 1) \
    QUIRK(hurry, 1)              \
    QUIRK(timed, 0)              \
    QUIRK(lenient, 0)

namespace stand_in {

struct Quirks {
#define STAND_IN_FIELD(name, default_value) int name = default_value;
    STAND_IN_QUIRKS(STAND_IN_FIELD)

    // Null for an unknown name.
    int* find(std::string_view key) {
#define STAND_IN_LOOK_UP(name, default_value) \
    if (key == #name) return &(name);
        STAND_IN_QUIRKS(STAND_IN_LOOK_UP)
        return nullptr;
    }
};

}  // namespace stand_in
