#include "core/directions.h"

#include <algorithm>

#include "core/log.h"

namespace deepgtav {

Directions DirectionsCalibrator::to_metres(Directions raw, Vec3 position) {
    const Reading now{position, raw.distance};
    if (raw.code == Directions::kFindingRoute) {
        previous_.reset();
    } else if (!previous_ || length(position - previous_->position) >= kBaseline) {
        if (previous_) measure(*previous_, now);
        previous_ = now;
    }
    return {raw.code, votes_for_tenths_ < 0 ? raw.distance : raw.distance / 10};
}

// Passing a junction or rerouting gives an unrelated ratio, which casts no vote.
void DirectionsCalibrator::measure(const Reading& previous, const Reading& current) {
    constexpr int kMaxVotes = 8;
    const double ratio = (previous.distance - current.distance) / length(current.position - previous.position);
    const auto is_near = [&](double unit) { return ratio > 0.7 * unit && ratio < 1.5 * unit; };
    const int vote = is_near(10) - is_near(1);
    if (vote != 0 && !is_calibrated()) {
        log_line(std::string("the distance in the game's directions is in ") +
                 (vote > 0 ? "tenths of a metre" : "metres"));
    }
    votes_for_tenths_ = std::clamp(votes_for_tenths_ + vote, -kMaxVotes, kMaxVotes);
}

}  // namespace deepgtav
