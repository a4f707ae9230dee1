// Natives about roads and the ground.
#include "stand_in/natives.h"

namespace stand_in {
namespace {

void get_closest_node(NativeCall& c) {
    const RingRoad ring = c.world.nearest_road(c.vec_arg(0));
    const double node = std::round(ring.locate(c.vec_arg(0)).angle / RingRoad::kNodeAngle);
    // On a two-way road, a node's heading may be that of either direction.
    const bool backwards = ring.clockwise ? static_cast<int>(node) % 3 == 0 : c.world.quirks.reversed_nodes;
    c.set_output(3, ring.point({node * RingRoad::kNodeAngle}));
    c.set_output(4, std::fmod(ring.heading({node * RingRoad::kNodeAngle}) + (backwards ? 540 : 360), 360));
    c.set_result(true);
}

void get_closest_road(NativeCall& c) {
    const RingRoad ring = c.world.nearest_road(c.vec_arg(0));
    const int link = static_cast<int>(std::floor(ring.locate(c.vec_arg(0)).angle / RingRoad::kNodeAngle));
    // Every other link runs backwards, since the game's come either way round.
    const bool backwards = link % 2, clockwise_first = backwards != (c.world.quirks.swapped_lanes != 0);
    c.set_output(backwards ? 6 : 5, ring.point({link * RingRoad::kNodeAngle}));
    c.set_output(backwards ? 5 : 6, ring.point({(link + 1) * RingRoad::kNodeAngle}));
    c.set_output(clockwise_first ? 8 : 7, ring.anticlockwise);
    c.set_output(clockwise_first ? 7 : 8, ring.clockwise);
    c.set_output(9, 0.0);
    c.set_result(true);
}

void is_on_road(NativeCall& c) {
    const RingRoad ring = c.world.nearest_road(c.vec_arg(0));
    const double lateral = ring.locate(c.vec_arg(0)).lateral;
    c.set_result(lateral > ring.inner_edge() && lateral < ring.outer_edge());
}

// The ring is taken to have a junction at each quarter, half way between the points of the compass.
void generate_directions(NativeCall& c) {
    constexpr int kArrived = 0, kProceed = 2, kStraightOn = 5;
    constexpr double kArrivalRadius = 20, kAnnounceDistance = 100;
    const Vec player = c.world.entity(c.world.player).position;
    const RingRoad ring = c.world.nearest_road(player);
    const RingRoad::Coord here = ring.locate(player);
    const double to_goal = (c.vec_arg(0) - player).norm_xy();
    const double to_junction = ring.radius * std::fmod(4.25 * kPi - ring.direction(here) * here.angle, kPi / 2);
    c.set_output(4, to_goal < kArrivalRadius ? kArrived : to_junction < kAnnounceDistance ? kStraightOn : kProceed);
    c.set_output(6, to_junction * c.world.quirks.direction_scale);
}

}  // namespace

NativeHandlers road_handlers() {
    return {
        {"REQUEST_PATH_NODES_IN_AREA_THIS_FRAME",
         [](NativeCall& c) { c.world.nodes_request_frame = c.world.nodes_request_frame.value_or(c.world.frames); }},
        // The game streams nodes in by itself too: the original DeepGTAV asks for none, and polls until they are there.
        {"ARE_NODES_LOADED_FOR_AREA",
         [](NativeCall& c) { c.set_result(c.world.has_streamed(c.world.nodes_request_frame.value_or(0))); }},
        {"GET_CLOSEST_VEHICLE_NODE_WITH_HEADING", get_closest_node},
        {"GET_CLOSEST_ROAD", get_closest_road},
        {"GET_VEHICLE_NODE_PROPERTIES",
         [](NativeCall& c) {
             c.set_output(3, 8);
             c.set_output(4, 2);
             c.set_result(true);
         }},
        {"IS_POINT_ON_ROAD", is_on_road},
        {"GENERATE_DIRECTIONS_TO_COORD", generate_directions},
        {"GET_GROUND_Z_FOR_3D_COORD",
         [](NativeCall& c) {
             c.set_output(3, kGroundHeight);
             c.set_result(c.float_arg(2) >= kGroundHeight);
         }},
    };
}

}  // namespace stand_in
