// The only road: a ring around the origin, with two lanes each way. Anticlockwise traffic is on the outside.
#pragma once

#include "stand_in/space.h"

namespace stand_in::ring {

constexpr double kRadius = 200, kHeight = 30, kLaneWidth = 5.5;
constexpr int kLanes = 2, kNodes = 120;
constexpr double kHalfWidth = kLanes * kLaneWidth, kNodeAngle = 2 * kPi / kNodes;

// `angle` is in radians from the east, and `outside` in metres from the centre line.
inline Vec point(double angle, double outside = 0) {
    return {(kRadius + outside) * std::cos(angle), (kRadius + outside) * std::sin(angle), kHeight};
}

inline double angle_of(Vec position) { return std::atan2(position.y, position.x); }
inline double outside_of(Vec position) { return position.level_norm() - kRadius; }

// 1 is anticlockwise, and -1 clockwise.
inline double sense(double outside) { return outside >= 0 ? 1 : -1; }
inline double heading(double angle, double outside) { return angle * kRadian + (outside >= 0 ? 0 : 180); }

}  // namespace stand_in::ring
