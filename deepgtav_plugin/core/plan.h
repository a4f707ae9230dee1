// What a client has asked for so far, with every null filled in.
#pragma once

#include "core/messages.h"

namespace deepgtav {

struct Plan {
    int protocol = 1;
    bool lockstep = false;

    uint32_t seed = 0;
    Partial<double, 2> location;
    std::array<int, 2> time{};
    std::string weather, vehicle;
    int style = kManual;
    double speed = 15, traffic = 1, start_speed = 0;
    std::optional<Vec3> destination;

    Outputs outputs;
    int rate = 10;
    std::array<int, 2> frame{320, 160};
    Partial<double, 3> direction;
    Partial<double, 2> reward;
    std::vector<CameraMount> cameras = std::vector<CameraMount>(1);

    Vec3 start_point() const;
    Vec3 direction_target() const;
    Pose pose_of(const CameraMount& mount) const;
    std::array<int, 2> size_of(const CameraMount& mount) const { return mount.size.value_or(frame); }
    bool wants_depth_buffer() const { return outputs[kDepth] || outputs[kStencil]; }
    bool wants_pictures() const { return outputs[kColour] || wants_depth_buffer(); }
};

// Both throw a Refusal for keys that do not go together. `entropy` is the seed if the Start names none.
Plan plan_from_start(const Request& start, uint32_t entropy);
Plan plan_after_config(Plan plan, const Request& config);

}  // namespace deepgtav
