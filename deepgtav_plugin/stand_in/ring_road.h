// A road around the origin. Anticlockwise traffic is on its outer side.
#pragma once

#include <algorithm>

#include "stand_in/geometry.h"

namespace stand_in {

constexpr double kGroundHeight = 30;

struct RingRoad {
    static constexpr double kLaneWidth = 5.5;
    static constexpr int kNodes = 120;
    static constexpr double kNodeAngle = 2 * kPi / kNodes;

    struct Coord {
        double angle = 0;    // in radians from the east
        double lateral = 0;  // in metres outward from the line of the nodes
    };

    double radius = 200;
    int anticlockwise = 2, clockwise = 2;  // lanes
    int bends = 0;                         // to the left and to the right in turn; without any it is a circle

    // As in the game, the nodes lie between the two directions, or in the middle of a one-way road.
    double outer_edge() const { return anticlockwise * kLaneWidth / (clockwise ? 1 : 2); }
    double inner_edge() const { return outer_edge() - lanes() * kLaneWidth; }
    int lanes() const { return anticlockwise + clockwise; }
    double lane_centre(int from_inside) const { return inner_edge() + (from_inside + 0.5) * kLaneWidth; }
    int lane_of(Coord coord) const {
        return static_cast<int>(std::clamp((coord.lateral - inner_edge()) / kLaneWidth, 0.0, lanes() - 1.0));
    }

    Vec point(Coord coord) const {
        const Vec along = tangent(coord.angle), normal = Vec{along.y, -along.x, 0} * (1 / along.norm());
        const double rho = radius + amplitude() * (std::cos(bends * coord.angle) - 1);
        return Vec{rho * std::cos(coord.angle), rho * std::sin(coord.angle), kGroundHeight} + normal * coord.lateral;
    }

    Coord locate(Vec position) const {
        constexpr double kMaxRefineDistance = 30;  // from farther off, the direction from the origin will do
        double angle = std::atan2(position.y, position.x);
        for (int iteration = 0;; ++iteration) {
            const Vec offset = position - point({angle}), along = tangent(angle);
            if (!bends || iteration == 6 || offset.norm_xy() > kMaxRefineDistance)
                return {angle, (offset.x * along.y - offset.y * along.x) / along.norm()};
            angle += offset.dot(along) / along.dot(along);
        }
    }

    // 1 is anticlockwise, and -1 clockwise.
    double direction(Coord coord) const { return coord.lateral >= 0 || !clockwise ? 1 : -1; }

    double heading(Coord coord) const {
        const Vec along = tangent(coord.angle) * direction(coord);
        return std::atan2(-along.x, along.y) * kRadian;
    }

    // Moves along the lane in the direction of traffic.
    Coord advance(Coord coord, double metres) const {
        constexpr double kStep = 1e-4;
        const double metres_per_radian = (point({coord.angle + kStep, coord.lateral}) - point(coord)).norm() / kStep;
        return {coord.angle + direction(coord) * metres / metres_per_radian, coord.lateral};
    }

private:
    double amplitude() const { return bends ? 2 * radius / std::max(bends * bends, 16) : 0; }

    // The derivative of position with respect to the angle.
    Vec tangent(double angle) const {
        const double rho = radius + amplitude() * (std::cos(bends * angle) - 1);
        const double rho_rate = -amplitude() * bends * std::sin(bends * angle);
        return Vec{std::cos(angle), std::sin(angle), 0} * rho_rate + Vec{-std::sin(angle), std::cos(angle), 0} * rho;
    }
};

}  // namespace stand_in
