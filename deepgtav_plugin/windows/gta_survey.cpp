#include <algorithm>
#include <chrono>

#include "windows/gta.h"
#include "windows/natives.h"

namespace deepgtav {
namespace {

struct Sign {
    uint32_t model;
    std::string_view type;
};

constexpr std::array<Sign, 12> kSigns = {{
    {0xC76BD3AB, "stop_sign"},      // prop_sign_road_01a
    {0x78F4B6BE, "stop_sign"},      // prop_sign_road_01b
    {0x395FA753, "stop_sign"},      // prop_snow_sign_road_01a
    {0xD9DA76F4, "yield_sign"},     // prop_sign_road_02a
    {0x3E2B73A4, "traffic_light"},  // prop_traffic_01a
    {0x336E5E2A, "traffic_light"},  // prop_traffic_01b
    {0xD8EBA922, "traffic_light"},  // prop_traffic_01d
    {0xD4729F50, "traffic_light"},  // prop_traffic_02a
    {0x272244B2, "traffic_light"},  // prop_traffic_02b
    {0x33986EAE, "traffic_light"},  // prop_traffic_03a
    {0x2323CDC5, "traffic_light"},  // prop_traffic_03b
    {0xA4751611, "traffic_light"},  // prop_traffic_lightset_01
}};

std::string_view sign_type(uint32_t model) {
    const auto* sign =
        std::find_if(kSigns.begin(), kSigns.end(), [&](const Sign& each) { return each.model == model; });
    return sign == kSigns.end() ? "" : sign->type;
}

// The game knows only the box of a whole model. A sign's face is taken to be the square at its top, and a light to
// hang from the end of its arm. Models face their own -y, so the box is turned round, as the pose is.
Box face_of(const Box& model, std::string_view type) {
    Box face{{-model.max.x, -model.max.y, model.min.z}, {-model.min.x, -model.min.y, model.max.z}};
    double height = face.max.x - face.min.x;
    if (type == "traffic_light") {
        constexpr double kHeadWidth = 0.6, kHeadHeight = 1.4;
        height = kHeadHeight;
        if (face.max.x > -face.min.x) {
            face.min.x = std::max(face.min.x, face.max.x - kHeadWidth);
        } else {
            face.max.x = std::min(face.max.x, face.min.x + kHeadWidth);
        }
    }
    face.min.z = std::max(face.min.z, face.max.z - height);
    return face;
}

std::pair<std::string_view, int> vehicle_type(uint32_t model, const Box& extent) {
    enum Class { kIndustrial = 10, kUtility, kVan, kBoat = 14, kService = 17, kCommercial = 20 };
    constexpr double kShortestBus = 6.5;
    const int kind = GET_VEHICLE_CLASS_FROM_NAME(model);
    if (IS_THIS_MODEL_A_CAR(model)) {
        if (kind == kIndustrial || kind == kCommercial) return {"truck", 0};
        if (kind == kService && extent.max.y - extent.min.y > kShortestBus) return {"bus", 0};
        return {kind == kVan ? "van" : "car", 0};
    }
    if (IS_THIS_MODEL_A_BICYCLE(model)) return {"bicycle", 2};
    if (IS_THIS_MODEL_A_BIKE(model)) return {"motorcycle", 1};
    if (IS_THIS_MODEL_A_QUADBIKE(model)) return {"quad", 3};
    if (IS_THIS_MODEL_A_BOAT(model)) return {"boat", 4};
    if (IS_THIS_MODEL_A_PLANE(model)) return {"plane", 5};
    if (IS_THIS_MODEL_A_HELI(model)) return {"helicopter", 6};
    if (IS_THIS_MODEL_A_TRAIN(model)) return {"train", 7};
    if (kind == kBoat) return {"submersible", 8};
    return {kind == kUtility ? "trailer" : "other", 9};
}

}  // namespace

double Gta::wall_time() {
    return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

double Gta::timer() { return GET_GAME_TIMER() / 1000.0; }

int Gta::clock() { return GET_CLOCK_HOURS() * 3600 + GET_CLOCK_MINUTES() * 60 + GET_CLOCK_SECONDS(); }

Game::Status Gta::status() {
    if (NETWORK_IS_SESSION_STARTED() || NETWORK_IS_SESSION_ACTIVE() || NETWORK_IS_IN_SESSION() ||
        NETWORK_IS_GAME_IN_PROGRESS()) {
        return kOnline;
    }
    return IS_PLAYER_PLAYING(PLAYER_ID()) && !GET_IS_LOADING_SCREEN_ACTIVE() ? kStory : kBusy;
}

Pose Gta::pose_of(Handle handle) {
    Vector3 forward, right, up, position;
    GET_ENTITY_MATRIX(handle, &forward, &right, &up, &position);
    return {position, right, forward, up};
}

Box Gta::extent_of(uint32_t model) {
    Vector3 min, max;
    GET_MODEL_DIMENSIONS(model, &min, &max);
    return {min, max};
}

bool Gta::is_sign(uint32_t model) { return !sign_type(model).empty(); }

const Species& Gta::species_of(Handle handle, uint32_t model, Group group) {
    constexpr int kAnimal = 28;
    const auto [known, is_new] = species_.try_emplace(model);
    Species& species = known->second;
    if (!is_new) return species;
    species.group = group;
    species.extent = extent_of(model);
    if (group == kVehicles) {
        std::tie(species.type, species.class_id) = vehicle_type(model, species.extent);
    } else if (group == kPeds) {
        const bool animal = GET_PED_TYPE(handle) == kAnimal || !IS_PED_HUMAN(handle);
        species.type = animal ? "animal" : "pedestrian";
        species.class_id = animal ? 11 : 10;
    } else if (is_sign(model)) {
        species.type = sign_type(model);
        species.extent = face_of(species.extent, species.type);
    }
    return species;
}

Car Gta::car() {
    Car car;
    car.pose = pose_of(car_);
    car.extent = species_of(car_, GET_ENTITY_MODEL(car_), kVehicles).extent;
    car.velocity = GET_ENTITY_VELOCITY(car_);
    car.yaw_rate = GET_ENTITY_ROTATION_VELOCITY(car_).z / kDegree;
    car.controls = read_controls(getScriptHandleBaseAddress(car_), offsets_);
    car.on_road = IS_POINT_ON_ROAD(car.pose.position, car_);
    return car;
}

std::vector<Body> Gta::bodies(Vec3 centre, double radius) {
    std::vector<Body> found;
    const int capacity = static_cast<int>(pool_.size());
    for (const Group group : {kVehicles, kPeds, kTrafficSigns}) {
        const auto list = group == kVehicles ? worldGetAllVehicles
                          : group == kPeds   ? worldGetAllPeds
                                             : worldGetAllObjects;
        const int count = std::min(list(pool_.data(), capacity), capacity);
        for (int i = 0; i < count; ++i) {
            const Handle handle = pool_[i];
            const uint32_t model = GET_ENTITY_MODEL(handle);
            if (handle == car_ || (group == kTrafficSigns && !is_sign(model) && !puppets_.count(handle))) continue;
            Pose pose = pose_of(handle);
            if (!(length(pose.position - centre) < radius) || !IS_ENTITY_VISIBLE(handle)) continue;
            if (group == kPeds && IS_PED_IN_ANY_VEHICLE(handle, false)) continue;
            if (group == kTrafficSigns && is_sign(model))
                pose = {pose.position, pose.right * -1, pose.forward * -1, pose.up};
            found.push_back({handle, species_of(handle, model, group), pose, GET_ENTITY_SPEED(handle)});
        }
    }
    return found;
}

bool Gta::in_sight(Handle handle) {
    constexpr int kMapVehiclesAndObjects = 19;
    return HAS_ENTITY_CLEAR_LOS_TO_ENTITY(car_, handle, kMapVehiclesAndObjects);
}

bool Gta::collided() { return HAS_ENTITY_COLLIDED_WITH_ANYTHING(car_); }

bool Gta::touches(Handle handle) { return IS_ENTITY_TOUCHING_ENTITY(car_, handle); }

std::optional<Road> Gta::road_near(Vec3 point) {
    constexpr int kHighwayNode = 64, kMostLanes = 8;
    Vector3 from, to;
    Cell<int> forward, backward, density, flags;
    Cell<float> median;
    if (!GET_CLOSEST_ROAD(point, 1, 1, &from, &to, &forward, &backward, &median, false)) return std::nullopt;
    Road road{from, to, std::clamp(forward.value, 0, kMostLanes), std::clamp(backward.value, 0, kMostLanes)};
    if (!(length(flat(road.to - road.from)) > 0) || road.lanes_forward + road.lanes_backward == 0) return std::nullopt;
    if (median.value > 0) road.median = median.value;
    if (GET_VEHICLE_NODE_PROPERTIES(road.from, &density, &flags) && (flags.value & kHighwayNode)) {
        road.lane_width = kHighwayLaneWidth;
    }
    return road;
}

Directions Gta::directions_to(Vec3 point) {
    Cell<int> code;
    Cell<float> unknown, distance;
    GENERATE_DIRECTIONS_TO_COORD(point, true, &code, &unknown, &distance);
    return {code.value, distance.value};
}

View Gta::drawn_view() {
    Cell<int> width, height;
    GET_ACTUAL_SCREEN_RESOLUTION(&width, &height);
    return {pose_from_zxy(GET_FINAL_RENDERED_CAM_COORD(), GET_FINAL_RENDERED_CAM_ROT(kRotationOrder)),
            GET_FINAL_RENDERED_CAM_FOV(), static_cast<double>(std::max(width.value, 1)) / std::max(height.value, 1)};
}

double Gta::near_clip() { return GET_FINAL_RENDERED_CAM_NEAR_CLIP(); }

}  // namespace deepgtav
