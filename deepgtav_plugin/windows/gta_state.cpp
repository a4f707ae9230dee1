#include <algorithm>

#include "windows/gta.h"
#include "windows/natives.h"

namespace deepgtav {

double GtaGame::wall_time() { return steady_seconds(); }

double GtaGame::game_timer() { return GET_GAME_TIMER() / 1000.0; }

int GtaGame::clock() { return GET_CLOCK_HOURS() * 3600 + GET_CLOCK_MINUTES() * 60 + GET_CLOCK_SECONDS(); }

bool GtaGame::is_online() {
    return NETWORK_IS_SESSION_STARTED() || NETWORK_IS_SESSION_ACTIVE() || NETWORK_IS_IN_SESSION() ||
           NETWORK_IS_GAME_IN_PROGRESS();
}

Interruption GtaGame::interruption() {
    const int player = PLAYER_ID();
    if (IS_PLAYER_BEING_ARRESTED(player, true)) return Interruption::kArrest;
    if (!IS_PLAYER_PLAYING(player)) return IS_PLAYER_DEAD(player) ? Interruption::kDeath : Interruption::kLoading;
    if (GET_IS_LOADING_SCREEN_ACTIVE()) return Interruption::kLoading;
    // Many scenes are scripted, not played back: they only take the player's control, or fade the screen.
    if (IS_CUTSCENE_PLAYING() || !IS_PLAYER_CONTROL_ON(player) || !IS_SCREEN_FADED_IN()) return Interruption::kCutscene;
    return IS_MOBILE_PHONE_CALL_ONGOING() ? Interruption::kPhoneCall : Interruption::kNone;
}

bool GtaGame::player_in_ego() {
    const Handle player = PLAYER_PED_ID();
    return IS_PED_IN_ANY_VEHICLE(player, false) && GET_VEHICLE_PED_IS_IN(player, false) == ego_;
}

Pose GtaGame::pose_of(Handle handle) {
    Vector3 forward, right, up, position;
    GET_ENTITY_MATRIX(handle, &forward, &right, &up, &position);
    return {position, right, forward, up};
}

EgoState GtaGame::ego_state() {
    EgoState ego;
    ego.pose = pose_of(ego_);
    ego.extent = model_info(ego_, GET_ENTITY_MODEL(ego_), kVehicles).extent;
    ego.velocity = GET_ENTITY_VELOCITY(ego_);
    ego.yaw_rate = GET_ENTITY_ROTATION_VELOCITY(ego_).z / kDegree;
    ego.controls = read_controls(getScriptHandleBaseAddress(ego_), offsets_);
    ego.on_road = IS_POINT_ON_ROAD(ego.pose.position, ego_);
    return ego;
}

EgoFeedback GtaGame::feedback() {
    return {dot(GET_ENTITY_VELOCITY(ego_), pose_of(ego_).forward),
            read_controls(getScriptHandleBaseAddress(ego_), offsets_).steering};
}

bool GtaGame::has_line_of_sight(Handle handle) {
    constexpr int kMapVehiclesAndObjects = 19;
    return HAS_ENTITY_CLEAR_LOS_TO_ENTITY(ego_, handle, kMapVehiclesAndObjects);
}

bool GtaGame::has_collided() { return HAS_ENTITY_COLLIDED_WITH_ANYTHING(ego_); }

bool GtaGame::is_touching(Handle handle) { return IS_ENTITY_TOUCHING_ENTITY(ego_, handle); }

double GtaGame::screen_aspect() {
    ScriptValue<int> width, height;
    GET_ACTUAL_SCREEN_RESOLUTION(&width, &height);
    return static_cast<double>(std::max(width.value, 1)) / std::max(height.value, 1);
}

CameraView GtaGame::rendered_view() {
    return {pose_from_zxy(GET_FINAL_RENDERED_CAM_COORD(), GET_FINAL_RENDERED_CAM_ROT(kRotationOrder)),
            GET_FINAL_RENDERED_CAM_FOV(), screen_aspect()};
}

double GtaGame::near_clip() { return GET_FINAL_RENDERED_CAM_NEAR_CLIP(); }

}  // namespace deepgtav
