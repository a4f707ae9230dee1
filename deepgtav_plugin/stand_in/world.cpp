#include "stand_in/world.h"

#include <algorithm>
#include <cstdio>

namespace stand_in {

World::World() {
    place_scenery();
    player = add("player_zero", {1, 16});
    vehicle = add("premier", {1, 16});
    update_camera();
}

std::vector<RingRoad> World::roads() const {
    constexpr int kOneWay = 1, kUneven = 2;
    if (quirks.road == kOneWay) return {{200, 3, 0, quirks.bends}};
    if (quirks.road == kUneven) return {{200, 2, 1, quirks.bends}, {320, 2, 0}};
    return {{200, 2, 2, quirks.bends}};
}

RingRoad World::nearest_road(Vec position) const {
    const std::vector<RingRoad> all = roads();
    return *std::min_element(all.begin(), all.end(), [&](const RingRoad& first, const RingRoad& second) {
        return std::abs(first.radius - position.norm_xy()) < std::abs(second.radius - position.norm_xy());
    });
}

void World::place_scenery() {
    constexpr std::array<const char*, 4> kRoadside = {"prop_sign_road_01a", "prop_bin_01a", "prop_traffic_03a",
                                                      "prop_sign_road_02a"};
    layout_ = {quirks.road, quirks.bends};
    for (auto it = entities.begin(); it != entities.end();) {
        const Entity& old = it->second;
        it = old.ambient || (old.model->kind >= ModelKind::kSign && !old.scripted) ? entities.erase(it) : std::next(it);
    }
    const RingRoad ring = roads().front();
    for (int node = 0; node < RingRoad::kNodes; node += 3) {
        const double angle = node * RingRoad::kNodeAngle, side = node % 2 ? -1 : 1;
        add("building", {angle, side * 28});
        add("tree", {angle, side * -19});
        add(kRoadside.at(node / 6 % kRoadside.size()),
            {angle, side + (side > 0 ? ring.outer_edge() : ring.inner_edge())});
    }
}

int World::add(const Model& model, Vec position, double heading) {
    constexpr std::array<Rgb, 5> kColours = {
        {{190, 40, 35}, {40, 80, 170}, {225, 225, 220}, {220, 170, 40}, {30, 120, 110}}};
    Entity& added = entities[next_handle_ += 256];
    added.model = &model;
    added.position = position;
    added.angles.z = heading;
    added.colour = kColours.at(random_() % kColours.size());
    if (model.is_vehicle()) added.memory.resize(0x1500);
    return next_handle_;
}

int World::add(std::string_view model, RingRoad::Coord coord) {
    const Model& found = *find_model(hash_of(model));
    const RingRoad ring = roads().front();
    return add(found, ring.point(coord) - Vec{0, 0, found.min.z}, ring.heading(coord));
}

int World::add_rider(int bike) {
    const int rider = add("a_m_y_business_01", {});
    entity(rider).mount = bike;
    attach_riders();
    return rider;
}

void World::erase(int handle) {
    if (handle != player) entities.erase(handle);
    if (handle == vehicle) vehicle = 0;
}

Entity& World::entity(int handle) {
    static constexpr Model kNullModel{"", ModelKind::kProp, {}, {}};
    const auto found = entities.find(handle);
    if (found != entities.end()) return found->second;
    null_entity_ = {};
    null_entity_.model = &kNullModel;
    return null_entity_;
}

void World::clear_area(Vec centre, double radius, bool vehicles) {
    for (auto it = entities.begin(); it != entities.end();) {
        const Entity& candidate = it->second;
        const bool cleared = candidate.ambient && candidate.model->is_vehicle() == vehicles &&
                             (candidate.position - centre).norm() < radius;
        it = cleared ? entities.erase(it) : std::next(it);
    }
}

void World::spawn_crowd(int count) {
    const Transform from = entity(vehicle ? vehicle : player).transform();
    for (int i = 0; i < count; ++i) {
        const Model& model = *find_model(hash_of(i % 3 ? "premier" : "a_m_y_business_01"));
        const int row = i / 10;
        Vec position = from.to_world({(i % 10 - 4.5) * 3, 25.0 + row * 7, 0});
        position.z = kGroundHeight - model.min.z;
        add(model, position, entity(player).angles.z);
    }
}

void World::populate(bool vehicles, double density) {
    constexpr std::array<const char*, 8> kTraffic = {"premier", "baller", "speedo", "ingot",
                                                     "mule",    "bati",   "bus",    "blista"};
    constexpr double kBaseCount = 40, kMaxCount = 120, kPlayerClearance = 30;
    const RingRoad ring = roads().front();
    const auto same_kind = [&](const auto& item) {
        return item.second.ambient && item.second.model->is_vehicle() == vehicles;
    };
    for (auto count = std::count_if(entities.begin(), entities.end(), same_kind);
         count < std::min(kBaseCount * density, kMaxCount); ++count) {
        const double angle = random_() % 3600 * kPi / 1800;
        const double pavement = random_() % 2 ? ring.outer_edge() + 2.5 : ring.inner_edge() - 2.5;
        const RingRoad::Coord coord{angle, vehicles ? ring.lane_centre(random_() % ring.lanes()) : pavement};
        const Vec position = ring.point(coord);
        const auto is_too_close = [&](const auto& item) {
            const double gap = (item.second.position - position).norm_xy();
            return gap < (item.first == player ? kPlayerClearance : same_kind(item) ? 14 : 0);
        };
        if (std::any_of(entities.begin(), entities.end(), is_too_close)) continue;
        const int added = add(vehicles ? kTraffic.at(random_() % kTraffic.size()) : "a_f_y_business_01", coord);
        entity(added).ambient = true;
        if (entity(added).model->kind == ModelKind::kBike) add_rider(added);
    }
}

double World::step() {
    constexpr double kMinTimeScale = 0.001;  // a time scale of 0 does not quite stop the game
    constexpr double kClockRate = 30;
    const double seconds = paused ? 0 : kFrameTime * std::clamp(time_scale, kMinTimeScale, 1.0);
    ++frames;
    if (layout_ != std::array{quirks.road, quirks.bends}) place_scenery();
    if (!paused) {
        timer += seconds;
        clock = std::fmod(clock + kClockRate * seconds, 24 * 3600);
        scenery_delay = std::max(scenery_delay - 1, 0);
        exposure_delay = std::max(exposure_delay - 1, 0);
        update_event();
        populate(true, vehicle_density);
        populate(false, ped_density);
        move_ambient(seconds);
        drive(seconds);
    }
    attach_riders();
    if (!exposure_delay) exposure_clock = clock;
    if (!paused || !quirks.pause_holds_camera) update_camera();
    input = {};
    vehicle_density = ped_density = 1;
    return seconds;
}

void World::update_camera() {
    const Entity& followed = entity(vehicle ? vehicle : player);
    rendered_camera = {followed.transform().to_world({0, -8, 3}), {-10, 0, followed.angles.z}};
    for (const auto& [handle, camera] : cameras) {
        if (!script_cameras || !camera.active) continue;
        rendered_camera = camera;
        if (camera.attached_to)
            rendered_camera.position = entity(camera.attached_to).transform().to_world(camera.position);
    }
}

bool World::has_line_of_sight(int from, int to) {
    const Vec start = entity(from).position, end = entity(to).position + Vec{0, 0, 0.3};
    const Vec along = (end - start) * (1 / (end - start).norm_xy());
    return std::none_of(entities.begin(), entities.end(), [&](const auto& item) {
        const auto& [handle, other] = item;
        if (handle == from || handle == to || !other.solid || other.model->is_ped()) return false;
        const Vec offset = other.position - start;
        const double reach = other.model->max.y - other.model->min.y + other.model->max.x;
        if (std::abs(offset.x * along.y - offset.y * along.x) > reach) return false;
        const Transform transform = other.transform();
        const Vec origin = transform.to_local(start), span = transform.to_local(end) - origin;
        double enter = 0, leave = 1;
        for (const auto axis : {&Vec::x, &Vec::y, &Vec::z}) {
            const double first = (other.model->min.*axis - origin.*axis) / span.*axis;
            const double second = (other.model->max.*axis - origin.*axis) / span.*axis;
            enter = std::max(enter, std::min(first, second));
            leave = std::min(leave, std::max(first, second));
        }
        return enter < leave;
    });
}

std::string World::report() {
    const auto scripted =
        std::count_if(entities.begin(), entities.end(), [](auto& item) { return item.second.scripted; });
    const Vec at = entity(player).position;
    char text[512];
    std::snprintf(text, sizeof text,
                  R"("position": [%.1f, %.1f], "vehicle": %d, "weather": "%s", "weather_held": %d, "paused": %d, )"
                  R"("time_scale": %g, "cameras": %d, "script_cameras": %d, "scripted": %d, "models": %d, )"
                  R"("task": [%g, %d], "switches": [)",
                  at.x, at.y, vehicle, weather.c_str(), weather_held, paused, time_scale,
                  static_cast<int>(cameras.size()), script_cameras, static_cast<int>(scripted),
                  static_cast<int>(requested_models.size()), task ? task->speed : 0, task ? task->style : -1);
    std::string changed;
    for (const auto& [name, on] : player_flags) {
        if (on) changed += (changed.empty() ? "\"" : ", \"") + name + '"';
    }
    return text + changed + "]";
}

}  // namespace stand_in
