#pragma once

#include "core/geometry.h"

namespace deepgtav {

constexpr double kLaneWidth = 5.5, kHighwayLaneWidth = 6.0, kNarrowLaneWidth = 4.2;
constexpr int kMaxLanes = 8;  // in one direction

// A straight link between two of the game's road nodes. Traffic keeps to the right.
struct Road {
    Vec3 from, to;
    int lanes_forward = 1, lanes_backward = 1;
    double lane_width = kLaneWidth;
    double median = 0;  // the width of the strip between the two directions

    Vec3 nearest_point(Vec3 point) const;
    // Moves the point along the road until it lies between the road's ends.
    Vec3 clamp_to_segment(Vec3 point) const;
    double half_width() const { return ((lanes_forward + lanes_backward) * lane_width + median) / 2; }
};

// A lane's cross-section at some point.
struct Lane {
    Vec3 centre, direction;
    double width = 0;
    int index = 0, count = 0;  // among the lanes that run the same way; 0 is the leftmost
};

struct LaneState {
    Lane lane;
    double offset = 0;  // to the right as the lane runs
    double angle = 0;   // positive when the car points to the left
    bool on_road = false;

    bool wrong_way() const { return std::abs(angle) > 90; }
};

// The lane that a point is in, or the nearest.
Lane lane_at(const Road& road, Vec3 point);

// The nearest lane that runs with `direction`. On a one-way road, the nearest lane.
Lane lane_along(const Road& road, Vec3 point, Vec3 direction);

LaneState lane_state(const Road& road, const Pose& ego, bool on_road);

}  // namespace deepgtav
