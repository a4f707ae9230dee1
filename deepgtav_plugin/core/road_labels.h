// Labels that relate the car to what is ahead of it.
#pragma once

#include <functional>

#include "core/game.h"

namespace deepgtav {

using RoadFinder = std::function<std::optional<Road>(Vec3)>;

// From bumper to bumper, to the next vehicle in the left, own and right lane.
using Gaps = std::array<std::optional<double>, 3>;

struct StopLine {
    double distance = 0;
    bool is_light = false;
};

Gaps gaps_ahead(const Car& car, const Lane& lane, const std::vector<Body>& bodies, const RoadFinder& road_near);

// Level with the nearest stop sign or light that faces the car from beside its road.
std::optional<StopLine> stop_line_ahead(const Car& car, const std::vector<Body>& bodies);

// The nearest place on a lane, going the car's way, with nobody within a few car lengths.
std::optional<Lane> free_lane(const Pose& car, const std::vector<Body>& bodies, const RoadFinder& road_near);

}  // namespace deepgtav
