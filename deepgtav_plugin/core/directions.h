// The game's directions seem to give distance in tenths of a metre, but that is unconfirmed. So the unit is calibrated:
// the distance to a junction falls by as much as the car moves towards it.
#pragma once

#include "core/geometry.h"

namespace deepgtav {

struct Directions {
    static constexpr int kFindingRoute = 1;

    int code = 0;
    double distance = 0;
};

class DirectionsCalibrator {
public:
    static constexpr double kBaseline = 8;  // m that the car must move for a measurement

    // Calibrates on directions that were read with the car at `position`, and returns them in metres.
    Directions to_metres(Directions raw, Vec3 position);
    bool is_calibrated() const { return votes_for_tenths_ != 0; }

private:
    struct Reading {
        Vec3 position;
        double distance;
    };

    void measure(const Reading& previous, const Reading& current);

    std::optional<Reading> previous_;
    int votes_for_tenths_ = 0;
};

}  // namespace deepgtav
