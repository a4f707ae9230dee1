// The scenario and dataset settings that a client has sent so far, with defaults filled in.
#pragma once

#include "core/messages.h"

namespace deepgtav {

struct EpisodeConfig {
    int protocol = 1;
    bool lockstep = false;

    uint32_t seed = 0;
    OptionalArray<double, 2> location;
    std::array<int, 2> time{};
    std::string weather, vehicle;
    int style = kManual;
    double speed = 15, traffic = 1, start_speed = 0;
    std::optional<Vec3> destination;

    Outputs outputs;
    int rate = 10;
    std::array<int, 2> frame{320, 160};
    OptionalArray<double, 3> direction;
    OptionalArray<double, 2> reward;
    std::vector<CameraMount> cameras = std::vector<CameraMount>(1);

    Vec3 start_point() const;
    Vec3 direction_target() const;
    Pose pose_of(const CameraMount& mount) const;
    std::array<int, 2> size_of(const CameraMount& mount) const { return mount.size.value_or(frame); }
    bool needs_depth_buffer() const { return outputs[kDepth] || outputs[kStencil]; }
    bool needs_images() const { return outputs[kColour] || needs_depth_buffer(); }
};

// Both throw UserError for incompatible keys. `fallback_seed` is used if the Start has no seed.
EpisodeConfig initial_config(const Request& start, uint32_t fallback_seed);
EpisodeConfig updated_config(EpisodeConfig config, const Request& request);

}  // namespace deepgtav
