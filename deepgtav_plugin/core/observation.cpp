#include "core/observation.h"

#include <algorithm>

namespace deepgtav {
namespace {

double aspect_of(const EpisodeConfig& config, const CameraMount& mount) {
    return static_cast<double>(config.size_of(mount)[0]) / config.size_of(mount)[1];
}

double fov_of(double half_height) { return 2 * std::atan(half_height) / kDegree; }

void label_entities(Game& game, const ActorManager& actors, const std::vector<Entity>& entities, Observation& obs) {
    obs.objects.reserve(entities.size());
    for (const Entity& entity : entities) {
        if (!obs.config.outputs[entity.info.group]) continue;
        const auto projection = [&](const CameraImage& image) {
            return project_box(image.view, entity.pose, entity.info.extent);
        };
        ObjectLabel label{0, entity, projection(obs.images.front())};
        if (!label.projection && std::none_of(obs.images.begin() + 1, obs.images.end(), projection)) continue;
        label.visible = label.projection && game.has_line_of_sight(entity.handle);
        label.id = actors.identify(label.entity);
        if (label.visible || obs.config.protocol == 2) obs.objects.push_back(label);
    }
}

}  // namespace

double screen_fov(const EpisodeConfig& config, const CameraMount& mount, double screen_aspect) {
    const double aspect_ratio = aspect_of(config, mount) / screen_aspect;
    if (config.protocol == 1 || aspect_ratio <= 1) return mount.fov;
    return std::min(fov_of(std::tan(mount.fov * kDegree / 2) * aspect_ratio), kMaxFov);
}

CameraImage crop_to_camera(const EpisodeConfig& config, const CameraMount& mount, const CameraView& screen) {
    CameraImage image;
    image.view = screen;
    if (config.protocol == 1) return image;
    const double aspect = aspect_of(config, mount);
    const double width = std::min(aspect / screen.aspect, 1.0), height = std::min(screen.aspect / aspect, 1.0);
    image.region = {(1 - width) / 2, (1 - height) / 2, (1 + width) / 2, (1 + height) / 2};
    const double fov = fov_of(screen.half_height() * height);
    image.view.fov = std::abs(fov - mount.fov) < 1e-4 ? mount.fov : fov;  // the game stores it as a float
    image.view.aspect = aspect;
    return image;
}

Observation observe(Game& game, const EpisodeConfig& config, const ActorManager& actors, const RoadLookup& nearest_road,
                    std::vector<CameraImage> images) {
    Observation obs;
    obs.config = config;
    obs.images = std::move(images);
    obs.clock = game.clock();
    obs.ego = game.ego_state();
    const Outputs& enabled = config.outputs;
    if (enabled[kDirection]) obs.directions = game.directions_to(config.direction_target());
    if (enabled[kLane] || enabled[kAffordances] || enabled[kReward]) {
        const auto road = nearest_road(obs.ego.pose.position);
        if (road) obs.lane = lane_state(*road, obs.ego.pose, obs.ego.on_road);
    }
    if (enabled[kVehicles] || enabled[kPeds] || enabled[kTrafficSigns] || enabled[kAffordances] || enabled[kStopLine]) {
        const std::vector<Entity> entities = game.entities_near(obs.ego.pose.position, kLabelRange);
        label_entities(game, actors, entities, obs);
        if (enabled[kAffordances] && obs.lane) obs.gaps = gaps_ahead(obs.ego, obs.lane->lane, entities, nearest_road);
        if (enabled[kStopLine]) obs.stop_line = stop_line_ahead(obs.ego, entities);
    }
    return obs;
}

}  // namespace deepgtav
