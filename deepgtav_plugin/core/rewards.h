// DeepGTAV's rewards. They are tested against the same table of cases as vpilot_rewarders.
#pragma once

#include <algorithm>

#include "core/lanes.h"

namespace deepgtav {

inline double speed_reward(double speed, double target) {
    const double fraction = speed / target;
    return fraction <= 1 ? fraction : std::max(1 - fraction, -1.0);
}

inline double lane_reward(const std::optional<LaneState>& state) {
    if (!state || !state->on_road) return -1;
    const double centred = std::max(1 - std::abs(state->offset) / (state->lane.width / 2), 0.0);
    return state->wrong_way() ? -centred : centred;
}

inline double general_reward(double speed, const std::optional<LaneState>& lane, bool collided, double target,
                             double aggressiveness) {
    if (collided) return -1;
    return aggressiveness * speed_reward(speed, target) + (1 - aggressiveness) * lane_reward(lane);
}

}  // namespace deepgtav
