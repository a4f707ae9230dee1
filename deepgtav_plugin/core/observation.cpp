#include "core/observation.h"

#include <algorithm>

namespace deepgtav {
namespace {

constexpr double kLabelRadius = 150;
constexpr double kWidestFov = 130;

double aspect_of(const Plan& plan, const CameraMount& mount) {
    return static_cast<double>(plan.size_of(mount)[0]) / plan.size_of(mount)[1];
}

double fov_of(double half_height) { return 2 * std::atan(half_height) / kDegree; }

void list_bodies(Game& game, const Cast& cast, const std::vector<Body>& bodies, Observation& seen) {
    seen.sightings.reserve(bodies.size());
    for (const Body& body : bodies) {
        if (!seen.plan.outputs[body.species.group]) continue;
        const auto outline = [&](const Picture& picture) {
            return outline_of(picture.view, body.pose, body.species.extent);
        };
        Sighting sighting{0, body, outline(seen.pictures.front())};
        if (!sighting.outline && std::none_of(seen.pictures.begin() + 1, seen.pictures.end(), outline)) continue;
        sighting.in_sight = sighting.outline && game.in_sight(body.handle);
        sighting.id = cast.identify(sighting.body);
        if (sighting.in_sight || seen.plan.protocol == 2) seen.sightings.push_back(sighting);
    }
}

}  // namespace

double screen_fov(const Plan& plan, const CameraMount& mount, double screen_aspect) {
    const double wider = aspect_of(plan, mount) / screen_aspect;
    if (plan.protocol == 1 || wider <= 1) return mount.fov;
    return std::min(fov_of(std::tan(mount.fov * kDegree / 2) * wider), kWidestFov);
}

Picture cut_picture(const Plan& plan, const CameraMount& mount, const View& screen) {
    Picture picture;
    picture.view = screen;
    if (plan.protocol == 1) return picture;
    const double aspect = aspect_of(plan, mount);
    const double width = std::min(aspect / screen.aspect, 1.0), height = std::min(screen.aspect / aspect, 1.0);
    picture.window = {(1 - width) / 2, (1 - height) / 2, (1 + width) / 2, (1 + height) / 2};
    const double fov = fov_of(screen.half_height() * height);
    picture.view.fov = std::abs(fov - mount.fov) < 1e-4 ? mount.fov : fov;  // the game keeps it as a float
    picture.view.aspect = aspect;
    return picture;
}

Observation observe(Game& game, const Plan& plan, const Cast& cast, const RoadFinder& road_near,
                    std::vector<Picture> pictures) {
    Observation seen;
    seen.plan = plan;
    seen.pictures = std::move(pictures);
    seen.clock = game.clock();
    seen.car = game.car();
    const Outputs& wanted = plan.outputs;
    if (wanted[kDirection]) seen.directions = game.directions_to(plan.direction_target());
    if (wanted[kLane] || wanted[kAffordances] || wanted[kReward]) {
        const auto road = road_near(seen.car.pose.position);
        if (road) seen.lane = lane_state(*road, seen.car.pose, seen.car.on_road);
    }
    if (wanted[kVehicles] || wanted[kPeds] || wanted[kTrafficSigns] || wanted[kAffordances] || wanted[kStopLine]) {
        const std::vector<Body> bodies = game.bodies(seen.car.pose.position, kLabelRadius);
        list_bodies(game, cast, bodies, seen);
        if (wanted[kAffordances] && seen.lane) seen.gaps = gaps_ahead(seen.car, seen.lane->lane, bodies, road_near);
        if (wanted[kStopLine]) seen.stop_line = stop_line_ahead(seen.car, bodies);
    }
    return seen;
}

}  // namespace deepgtav
