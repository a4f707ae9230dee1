#include "core/road_labels.h"

#include <algorithm>

namespace deepgtav {
namespace {

constexpr double kLevelSeparation = 6;  // more height than this, beyond a steep grade, is a bridge

bool on_same_level(Vec3 offset) { return std::abs(offset.z) < kLevelSeparation + 0.1 * length(xy(offset)); }

// The extent of a box from its origin along a direction.
double extent_along(const Pose& pose, const BoundingBox& extent, Vec3 direction) {
    const double right = dot(direction, pose.right), forward = dot(direction, pose.forward);
    return std::max(right * extent.min.x, right * extent.max.x) +
           std::max(forward * extent.min.y, forward * extent.max.y);
}

bool is_free(const Lane& lane, const std::vector<Entity>& entities) {
    constexpr double kMinClearance = 8, kHalfVehicleWidth = 1.4;
    const Vec3 right = right_of(lane.direction);
    return std::none_of(entities.begin(), entities.end(), [&](const Entity& entity) {
        const Vec3 offset = lane.centre - entity.pose.position;
        const auto clearance = [&](Vec3 axis) {
            const Vec3 towards = axis * (dot(offset, axis) < 0 ? -1 : 1);
            return dot(offset, towards) - extent_along(entity.pose, entity.info.extent, towards);
        };
        return entity.info.type != "traffic_light" && on_same_level(offset) &&
               clearance(lane.direction) < kMinClearance && clearance(right) < kHalfVehicleWidth;
    });
}

// The vehicles ahead, nearest first, each with a lower bound on its gap that also holds in an adjacent lane.
std::vector<std::pair<double, const Entity*>> vehicles_ahead(const EgoState& ego, const Lane& lane,
                                                             const std::vector<Entity>& entities) {
    std::vector<std::pair<double, const Entity*>> ahead;
    const double lateral = 1.5 * lane.width, front = extent_along(ego.pose, ego.extent, lane.direction);
    for (const Entity& entity : entities) {
        const Vec3 offset = entity.pose.position - lane.centre;
        if (entity.info.group != kVehicles || dot(offset, lane.direction) <= 0) continue;
        if (length(offset) > kGapRange + 20 || !on_same_level(offset)) continue;
        const BoundingBox& box = entity.info.extent;
        const double radius = length({std::max(box.max.x, -box.min.x), std::max(box.max.y, -box.min.y), 0});
        const double along = std::sqrt(std::max(dot(xy(offset), xy(offset)) - lateral * lateral, 0.0));
        ahead.emplace_back(along - front - radius, &entity);
    }
    std::sort(ahead.begin(), ahead.end());
    return ahead;
}

}  // namespace

Gaps gaps_ahead(const EgoState& ego, const Lane& lane, const std::vector<Entity>& entities, const RoadLookup& road_at) {
    Gaps gaps;
    for (const auto& [min_gap, vehicle] : vehicles_ahead(ego, lane, entities)) {
        const double left = lane.index > 0 ? gaps[0].value_or(kGapRange) : 0;
        const double right = lane.index + 1 < lane.count ? gaps[2].value_or(kGapRange) : 0;
        if (min_gap > std::max({left, gaps[1].value_or(kGapRange), right})) break;  // looking up a road is slow
        const Entity& entity = *vehicle;
        const Vec3 offset = entity.pose.position - lane.centre;

        // The road up to the vehicle is modelled as an arc, whose chord bisects the directions at its ends.
        Vec3 end_direction = lane.direction;
        if (const auto road = road_at(entity.pose.position)) {
            const Vec3 along = normalize(xy(road->to - road->from));
            const double alignment = dot(along, lane.direction);
            if (std::abs(alignment) > 0.5) end_direction = along * (alignment < 0 ? -1 : 1);
        }
        const Vec3 chord = normalize(lane.direction + end_direction);
        const double half_turn = std::acos(std::min(dot(chord, end_direction), 1.0));
        const double lane_offset = std::round(dot(offset, right_of(chord)) / std::cos(half_turn) / lane.width);
        if (!(std::abs(lane_offset) <= 1) || lane.index + lane_offset < 0 || lane.index + lane_offset >= lane.count)
            continue;

        const double arc = dot(offset, chord) * (half_turn > 1e-6 ? half_turn / std::sin(half_turn) : 1);
        const double gap = arc - extent_along(ego.pose, ego.extent, lane.direction) -
                           extent_along(entity.pose, entity.info.extent, end_direction * -1);
        std::optional<double>& nearest = gaps.at(static_cast<size_t>(lane_offset + 1));
        if (gap <= nearest.value_or(kGapRange)) nearest = std::max(gap, 0.0);
    }
    return gaps;
}

std::optional<StopLine> stop_line_ahead(const EgoState& ego, const std::vector<Entity>& entities) {
    constexpr double kMaxAlignment = -0.7, kMinLateral = -8, kMaxLateral = 14;
    std::optional<StopLine> next;
    for (const Entity& entity : entities) {
        const bool is_light = entity.info.type == "traffic_light";
        if (!is_light && entity.info.type != "stop_sign") continue;
        const Vec3 along = normalize(xy(entity.pose.forward)) * -1, offset = entity.pose.position - ego.pose.position;
        if (dot(entity.pose.forward, ego.pose.forward) > kMaxAlignment || !on_same_level(offset)) continue;
        const Vec3 bumper = ego.pose.to_world(Vec3{0, ego.extent.max.y, 0});
        const double distance = dot(entity.pose.position - bumper, along);
        const double lateral = dot(offset, right_of(normalize(along + xy(ego.pose.forward))));
        if (distance < 0 || lateral < kMinLateral || lateral > kMaxLateral) continue;
        if (distance <= (next ? next->distance : kStopLineRange)) next = StopLine{distance, is_light};
    }
    return next;
}

std::optional<Lane> find_free_lane(const Pose& ego, const std::vector<Entity>& entities, const RoadLookup& road_at) {
    constexpr int kMaxAttempts = 20;
    constexpr double kSearchStep = 6;
    std::optional<Lane> first;
    Vec3 point = ego.position, direction = ego.forward;
    for (int i = 0; i < kMaxAttempts; ++i) {
        const auto road = road_at(point);
        if (!road) break;
        const Lane ego_lane = lane_along(*road, road->clamp_to_segment(point), direction);
        if (!first) first = ego_lane;
        for (const int lane_offset : {0, 1, -1}) {
            Lane lane = ego_lane;
            lane.index += lane_offset;
            lane.centre = ego_lane.centre + right_of(ego_lane.direction) * (lane_offset * ego_lane.width);
            if (lane.index >= 0 && lane.index < lane.count && is_free(lane, entities)) return lane;
        }
        direction = ego_lane.direction;
        point = ego_lane.centre + direction * kSearchStep;
    }
    return first;
}

}  // namespace deepgtav
