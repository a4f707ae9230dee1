#include <utility>

#include "core/log.h"
#include "windows/gta.h"
#include "windows/natives.h"

namespace deepgtav {
namespace {

constexpr int kDriversSeat = -1;

Vec3 spawn_position(const Lane& lane, const BoundingBox& extent) { return lane.centre + Vec3{0, 0, -extent.min.z}; }

void delete_entity(Handle handle) {
    if (!DOES_ENTITY_EXIST(handle)) return;
    SET_ENTITY_AS_MISSION_ENTITY(handle, true, true);
    ScriptValue<int> argument{handle};
    DELETE_ENTITY(&argument);
}

}  // namespace

void GtaGame::reset_handles() {
    if (saved_) protect_player(false);
    saved_.reset();
    ego_ = camera_ = votes_for_forward_first_ = 0;
    actors_.clear();
}

void GtaGame::next_frame() { scriptWait(0); }

void GtaGame::set_time_state(bool paused, double time_scale) {
    SET_TIME_SCALE(time_scale);
    SET_GAME_PAUSED(paused);
}

void GtaGame::end_phone_call() { STOP_SCRIPTED_CONVERSATION(false); }

void GtaGame::save_state() {
    const Handle player = PLAYER_PED_ID();
    const Handle vehicle = IS_PED_IN_ANY_VEHICLE(player, false) ? GET_VEHICLE_PED_IS_IN(player, false) : 0;
    saved_ = {GET_ENTITY_COORDS(player, true), GET_ENTITY_HEADING(player), vehicle, clock(),
              GET_PREV_WEATHER_TYPE_HASH_NAME()};
    if (vehicle) SET_ENTITY_AS_MISSION_ENTITY(vehicle, true, true);  // or the game would despawn it
}

// Death and cutscenes switch a script's camera off, and may destroy it.
void GtaGame::activate_camera() {
    if (!DOES_CAM_EXIST(camera_)) camera_ = CREATE_CAM("DEFAULT_SCRIPTED_CAMERA", true);
    SET_CAM_NEAR_CLIP(camera_, kNearClip);
    SET_CAM_MOTION_BLUR_STRENGTH(camera_, 0);
    SET_CAM_ACTIVE(camera_, true);
    RENDER_SCRIPT_CAMS(true, false, 0, true, false, 0);
}

void GtaGame::protect_player(bool on) {
    constexpr int kCanFlyThroughWindscreen = 32, kMaxWantedLevel = 5;
    const int player = PLAYER_ID();
    SET_PLAYER_INVINCIBLE(player, on);
    SET_POLICE_IGNORE_PLAYER(player, on);
    SET_EVERYONE_IGNORE_PLAYER(player, on);
    SET_MAX_WANTED_LEVEL(on ? 0 : kMaxWantedLevel);
    if (on) CLEAR_PLAYER_WANTED_LEVEL(player);
    SET_PED_CAN_BE_DRAGGED_OUT(PLAYER_PED_ID(), !on);
    SET_PED_CONFIG_FLAG(PLAYER_PED_ID(), kCanFlyThroughWindscreen, !on);
}

void GtaGame::restore_state() {
    if (!saved_) return;
    RENDER_SCRIPT_CAMS(false, false, 0, true, false, 0);
    DESTROY_CAM(camera_, false);
    CLEAR_PED_TASKS(PLAYER_PED_ID());
    CLEAR_WEATHER_TYPE_PERSIST();
    delete_entity(ego_);
    if (!is_online()) restore_player(*saved_);
    reset_handles();
}

void GtaGame::restore_player(const SavedState& saved) {
    const Handle player = PLAYER_PED_ID();
    REQUEST_COLLISION_AT_COORD(saved.position);
    SET_ENTITY_COORDS_NO_OFFSET(player, saved.position, false, false, true);
    SET_ENTITY_HEADING(player, saved.heading);
    if (DOES_ENTITY_EXIST(saved.vehicle)) SET_PED_INTO_VEHICLE(player, saved.vehicle, kDriversSeat);
    SET_CLOCK_TIME(saved.clock / 3600, saved.clock / 60 % 60, saved.clock % 60);
    for (const char* weather : kWeathers) {
        if (GET_HASH_KEY(weather) == saved.weather) SET_WEATHER_TYPE_NOW(weather);
    }
}

void GtaGame::apply_frame_overrides(double traffic, const std::optional<GamepadInputs>& inputs) {
    constexpr int kPlayerGroup = 0, kVersion1Group = 27;
    constexpr int kPhone = 27, kSteer = 59, kAccelerate = 71, kBrakePedal = 72, kLeaveVehicle = 75, kHandbrake = 76;
    constexpr int kProtectionInterval = 120;  // frames; the game's own scripts sometimes reset it
    if (++override_frames_ % kProtectionInterval == 0) protect_player(true);
    HIDE_HUD_AND_RADAR_THIS_FRAME();
    HIDE_HELP_TEXT_THIS_FRAME();
    THEFEED_HIDE_THIS_FRAME();
    SET_VEHICLE_DENSITY_MULTIPLIER_THIS_FRAME(traffic);
    SET_RANDOM_VEHICLE_DENSITY_MULTIPLIER_THIS_FRAME(traffic);
    SET_PARKED_VEHICLE_DENSITY_MULTIPLIER_THIS_FRAME(traffic);
    SET_PED_DENSITY_MULTIPLIER_THIS_FRAME(traffic);
    SET_SCENARIO_PED_DENSITY_MULTIPLIER_THIS_FRAME(traffic, traffic);
    DISABLE_CONTROL_ACTION(kPlayerGroup, kLeaveVehicle, true);
    DISABLE_CONTROL_ACTION(kPlayerGroup, kPhone, true);
    if (!inputs) return;
    const int group = inputs->raw ? kVersion1Group : kPlayerGroup;
    SET_CONTROL_VALUE_NEXT_FRAME(group, kAccelerate, inputs->throttle);
    SET_CONTROL_VALUE_NEXT_FRAME(group, kBrakePedal, inputs->brake);
    SET_CONTROL_VALUE_NEXT_FRAME(group, kSteer, inputs->steering);
    if (inputs->handbrake > 0) SET_CONTROL_VALUE_NEXT_FRAME(group, kHandbrake, 1);
}

Game::ModelKind GtaGame::model_kind(const std::string& name) {
    const uint32_t model = GET_HASH_KEY(name.c_str());
    if (!IS_MODEL_IN_CDIMAGE(model) || !IS_MODEL_VALID(model)) return kNoModel;
    return IS_MODEL_A_VEHICLE(model) ? kVehicleModel : kOtherModel;
}

bool GtaGame::load_model(const std::string& name) {
    const uint32_t model = GET_HASH_KEY(name.c_str());
    requested_models_.insert(model);
    REQUEST_MODEL(model);
    return HAS_MODEL_LOADED(model);
}

void GtaGame::release_models() {
    for (const uint32_t model : std::exchange(requested_models_, {})) SET_MODEL_AS_NO_LONGER_NEEDED(model);
}

void GtaGame::spawn_ego(const std::string& model, const Lane& lane, double cleared_radius) {
    const uint32_t hash = GET_HASH_KEY(model.c_str());
    const Handle player = PLAYER_PED_ID();
    protect_player(true);
    activate_camera();
    CLEAR_PED_TASKS(player);
    delete_entity(ego_);
    CLEAR_AREA_OF_VEHICLES(lane.centre, cleared_radius, false, false, false, false, false, false, 0);
    CLEAR_AREA_OF_PEDS(lane.centre, cleared_radius, 0);
    ego_ = CREATE_VEHICLE(hash, spawn_position(lane, extent_of(hash)), heading_of(lane.direction), false, false, false);
    if (!ego_) throw UserError("scenario.vehicle: the game would not create it; it may have too many vehicles");
    FREEZE_ENTITY_POSITION(ego_, true);
    SET_PED_INTO_VEHICLE(player, ego_, kDriversSeat);
    SET_ENTITY_INVINCIBLE(ego_, true);
    SET_ENTITY_RECORDS_COLLISIONS(ego_, true);
    SET_VEHICLE_TYRES_CAN_BURST(ego_, false);
    SET_VEHICLE_WHEELS_CAN_BREAK(ego_, false);
    SET_VEHICLE_CAN_BE_VISIBLY_DAMAGED(ego_, false);
    SET_VEHICLE_ENGINE_ON(ego_, true, true, false);
}

bool GtaGame::load_collision() {
    REQUEST_COLLISION_AT_COORD(GET_ENTITY_COORDS(ego_, true));
    return HAS_COLLISION_LOADED_AROUND_ENTITY(ego_);
}

void GtaGame::unfreeze_ego(const Lane& lane, double speed) {
    FREEZE_ENTITY_POSITION(ego_, false);
    teleport_ego(lane, speed);
}

void GtaGame::teleport_ego(const Lane& lane, double speed) {
    SET_ENTITY_COORDS_NO_OFFSET(ego_, spawn_position(lane, extent_of(GET_ENTITY_MODEL(ego_))), false, false, false);
    SET_ENTITY_ROTATION(ego_, {0, 0, heading_of(lane.direction)}, kRotationOrder, true);
    SET_VEHICLE_ON_GROUND_PROPERLY(ego_, 5);
    SET_VEHICLE_FORWARD_SPEED(ego_, speed);
}

void GtaGame::set_driving_task(const EpisodeConfig& config) {
    constexpr float kArrivalRadius = 5;
    const Handle player = PLAYER_PED_ID();
    CLEAR_PED_TASKS(player);
    if (config.style == kManual) return;
    SET_DRIVER_ABILITY(player, 1);
    SET_DRIVER_AGGRESSIVENESS(player, 0);
    if (config.destination) {
        Vec3 goal = *config.destination;
        goal.z = load_roads(goal).value_or(GET_ENTITY_COORDS(ego_, true).z);
        TASK_VEHICLE_DRIVE_TO_COORD_LONGRANGE(player, ego_, goal, config.speed, config.style, kArrivalRadius);
    } else {
        TASK_VEHICLE_DRIVE_WANDER(player, ego_, config.speed, config.style);
    }
}

void GtaGame::set_clock(int hour, int minute) { SET_CLOCK_TIME(hour, minute, 0); }

void GtaGame::set_weather(const std::string& name) { SET_WEATHER_TYPE_NOW_PERSIST(name.c_str()); }

void GtaGame::update_camera(const Pose& relative_pose, double fov) {
    ATTACH_CAM_TO_ENTITY(camera_, ego_, relative_pose.position, true);
    SET_CAM_ROT(camera_, zxy_rotation_of(pose_of(ego_).to_world(relative_pose)), kRotationOrder);
    SET_CAM_FOV(camera_, fov);
}

Handle GtaGame::spawn_actor(const std::string& model, const Placement& placement) {
    constexpr int kCivilian = 26;
    const uint32_t hash = GET_HASH_KEY(model.c_str());
    const Vec3 at{placement.position.x, placement.position.y, GET_ENTITY_COORDS(ego_, true).z};
    ScriptedActor actor{hash, -extent_of(hash).min.z, {}};
    Handle handle = 0;
    if (IS_MODEL_A_VEHICLE(hash)) {
        handle = CREATE_VEHICLE(hash, at, 0, false, false, false);
    } else if (IS_MODEL_A_PED(hash)) {
        handle = CREATE_PED(kCivilian, hash, at, 0, false, false);
        actor.origin_height = std::min(actor.origin_height, kHipHeight);  // its box reaches well below its feet
    } else {
        handle = CREATE_OBJECT_NO_OFFSET(hash, at, false, false, false);
    }
    if (!handle) throw UserError("scenario.actors: the game would not create a " + model + "; it may have too many");
    FREEZE_ENTITY_POSITION(handle, true);
    SET_ENTITY_INVINCIBLE(handle, true);
    actors_[handle] = actor;
    return handle;
}

void GtaGame::place_actor(Handle handle, const Placement& placement) {
    constexpr double kProbeHeight = 3;  // low enough to stay under a bridge
    const auto found = actors_.find(handle);
    if (found == actors_.end() || !DOES_ENTITY_EXIST(handle)) return;
    ScriptedActor& actor = found->second;
    Vec3 at{placement.position.x, placement.position.y, placement.position.z.value_or(0)};
    if (!placement.position.z) {
        at.z = actor.ground.value_or(GET_ENTITY_COORDS(ego_, true).z);
        if (const auto road = actor.ground ? std::nullopt : nearest_road(at)) at.z = road->nearest_point(at).z;
        ScriptValue<float> ground;
        const bool hit = GET_GROUND_Z_FOR_3D_COORD(at + Vec3{0, 0, kProbeHeight}, &ground, false, false);
        actor.ground = hit ? ground.value : at.z;
        at.z = *actor.ground + actor.origin_height;
    }
    SET_ENTITY_COORDS_NO_OFFSET(handle, at, false, false, false);
    SET_ENTITY_HEADING(handle, std::remainder(placement.heading + (is_sign(actor.model) ? 180 : 0), 360));
    SET_ENTITY_VISIBLE(handle, placement.visible, false);
    SET_ENTITY_COLLISION(handle, placement.visible, false);
    if (placement.colour && IS_MODEL_A_VEHICLE(actor.model)) {
        const auto [red, green, blue] = *placement.colour;
        SET_VEHICLE_CUSTOM_PRIMARY_COLOUR(handle, red, green, blue);
    }
}

void GtaGame::destroy_actor(Handle handle) {
    if (actors_.erase(handle)) delete_entity(handle);
}

}  // namespace deepgtav
