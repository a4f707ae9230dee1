#include "core/lanes.h"

#include <algorithm>

namespace deepgtav {
namespace {

Lane lane_on_side(const Road& road, Vec3 point, bool forward) {
    if (road.lanes_forward == 0 || road.lanes_backward == 0) forward = road.lanes_backward == 0;
    Lane lane;
    lane.direction = normalize(xy(road.to - road.from)) * (forward ? 1 : -1);
    lane.width = road.lane_width;
    lane.count = std::max(forward ? road.lanes_forward : road.lanes_backward, 1);

    // A one-way road is centred on its nodes.
    const bool one_way = (forward ? road.lanes_backward : road.lanes_forward) == 0;
    const double left_edge = one_way ? -lane.count * lane.width / 2 : road.median / 2;
    const Vec3 right = right_of(lane.direction);
    const double lateral = dot(point - road.from, right);
    lane.index = static_cast<int>(std::clamp((lateral - left_edge) / lane.width, 0.0, lane.count - 1.0));
    lane.centre = point + right * (left_edge + (lane.index + 0.5) * lane.width - lateral);
    lane.centre.z = road.nearest_point(point).z;
    return lane;
}

}  // namespace

Vec3 Road::nearest_point(Vec3 point) const {
    const Vec3 span = xy(to - from);
    const double along = dot(span, span) > 0 ? dot(point - from, span) / dot(span, span) : 0;
    return from + (to - from) * std::clamp(along, 0.0, 1.0);
}

Vec3 Road::clamp_to_segment(Vec3 point) const {
    const Vec3 nearest = nearest_point(point), right = right_of(normalize(xy(to - from)));
    return nearest + right * dot(point - nearest, right);
}

Lane lane_at(const Road& road, Vec3 point) {
    return lane_on_side(road, point, dot(point - road.from, right_of(road.to - road.from)) >= 0);
}

Lane lane_along(const Road& road, Vec3 point, Vec3 direction) {
    return lane_on_side(road, point, dot(direction, xy(road.to - road.from)) >= 0);
}

LaneState lane_state(const Road& road, const Pose& ego, bool on_road) {
    const Lane lane = lane_at(road, ego.position);
    return {lane, dot(ego.position - lane.centre, right_of(lane.direction)),
            std::remainder(heading_of(ego.forward) - heading_of(lane.direction), 360), on_road};
}

}  // namespace deepgtav
