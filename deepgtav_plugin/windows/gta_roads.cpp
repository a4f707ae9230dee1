#include <algorithm>

#include "core/log.h"
#include "windows/gta.h"
#include "windows/natives.h"

namespace deepgtav {
namespace {

constexpr int kVotesNeeded = 8;

// 1 if the heading of the node at `end` is along the road, -1 if against it, and otherwise 0.
int node_direction(const Road& road, Vec3 end) {
    constexpr int kAnyRoad = 1;
    constexpr double kMaxGap = 1, kMinAlignment = 0.8;
    Vector3 node;
    ScriptValue<float> heading;
    if (!GET_CLOSEST_VEHICLE_NODE_WITH_HEADING(end, &node, &heading, kAnyRoad, 3, 0) || length(end - node) > kMaxGap)
        return 0;
    const double alignment = std::cos((heading.value - heading_of(road.to - road.from)) * kDegree);
    return (alignment > kMinAlignment) - (alignment < -kMinAlignment);
}

}  // namespace

std::optional<double> GtaGame::load_roads(Vec3 point) {
    constexpr double kRadius = 1000;
    REQUEST_PATH_NODES_IN_AREA_THIS_FRAME(point.x - kRadius, point.y - kRadius, point.x + kRadius, point.y + kRadius);
    if (!ARE_NODES_LOADED_FOR_AREA(point.x - kRadius, point.y - kRadius, point.x + kRadius, point.y + kRadius))
        return std::nullopt;
    Vector3 node;
    ScriptValue<float> heading;
    if (!GET_CLOSEST_VEHICLE_NODE_WITH_HEADING(point, &node, &heading, 0, 0, 0)) return std::nullopt;
    probe_one_way_roads(node);
    return node.z.value;
}

// Only one-way roads reveal the order of the lane counts, which asymmetric roads need too.
void GtaGame::probe_one_way_roads(Vec3 centre) {
    for (const double distance : {0, 60, 150, 400}) {
        for (int bearing = 0; bearing < (distance > 0 ? 360 : 1); bearing += 45) {
            if (std::abs(votes_for_forward_first_) >= kVotesNeeded) return;
            nearest_road(centre + Vec3{std::cos(bearing * kDegree), std::sin(bearing * kDegree), 0} * distance);
        }
    }
}

// The sources disagree on which of GET_CLOSEST_ROAD's two lane counts runs which way. A one-way road's nodes are
// headed the way that its traffic goes, though one at a junction may be headed along another road.
void GtaGame::infer_lane_order(const Road& raw) {
    const bool one_way = raw.lanes_forward == 0 || raw.lanes_backward == 0;
    if (!one_way || std::abs(votes_for_forward_first_) >= kVotesNeeded) return;
    const int direction = node_direction(raw, raw.from);
    if (direction == 0 || direction != node_direction(raw, raw.to)) return;
    const int vote = raw.lanes_backward == 0 ? direction : -direction;
    if (votes_for_forward_first_ == 0) {
        log_line(std::string("on a one-way road, GET_CLOSEST_ROAD gives the ") + (vote > 0 ? "forward" : "backward") +
                 " lanes first");
    }
    votes_for_forward_first_ += vote;
}

std::optional<Road> GtaGame::nearest_road(Vec3 point) {
    constexpr int kHighwayNode = 64;
    Vector3 from, to;
    ScriptValue<int> first, second, density, flags;
    ScriptValue<float> median;
    if (!GET_CLOSEST_ROAD(point, 1, 1, &from, &to, &first, &second, &median, false)) return std::nullopt;
    Road road{from, to, std::clamp(first.value, 0, kMaxLanes), std::clamp(second.value, 0, kMaxLanes)};
    if (!(length(xy(road.to - road.from)) > 0) || road.lanes_forward + road.lanes_backward == 0) return std::nullopt;
    infer_lane_order(road);
    if (votes_for_forward_first_ < 0) std::swap(road.lanes_forward, road.lanes_backward);
    if (median.value > 0) road.median = median.value;
    if (GET_VEHICLE_NODE_PROPERTIES(road.from, &density, &flags) && (flags.value & kHighwayNode)) {
        road.lane_width = kHighwayLaneWidth;
    }
    return road;
}

Directions GtaGame::directions_to(Vec3 point) {
    ScriptValue<int> code;
    ScriptValue<float> unknown, distance;
    GENERATE_DIRECTIONS_TO_COORD(point, true, &code, &unknown, &distance);
    return {code.value, distance.value};
}

}  // namespace deepgtav
