// Labels that relate the ego vehicle to what is ahead of it.
#pragma once

#include <functional>

#include "core/game.h"

namespace deepgtav {

constexpr double kLabelRange = 150, kGapRange = 60, kStopLineRange = 70;  // m

using RoadLookup = std::function<std::optional<Road>(Vec3)>;

// Bumper-to-bumper distance to the lead vehicle in the left, ego and right lane.
using Gaps = std::array<std::optional<double>, 3>;

struct StopLine {
    double distance = 0;
    bool is_light = false;
};

Gaps gaps_ahead(const EgoState& ego, const Lane& lane, const std::vector<Entity>& entities, const RoadLookup& road_at);

// Level with the nearest stop sign or light that faces the car from beside its road.
std::optional<StopLine> stop_line_ahead(const EgoState& ego, const std::vector<Entity>& entities);

// The nearest lane position in the ego vehicle's direction that is clear for a few car lengths.
std::optional<Lane> find_free_lane(const Pose& ego, const std::vector<Entity>& entities, const RoadLookup& road_at);

}  // namespace deepgtav
