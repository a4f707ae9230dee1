// Natives about the game as a whole: its state, time, weather, controls and cameras.
#include "stand_in/natives.h"

namespace stand_in {
namespace {

void is_online(NativeCall& c) { c.set_result(c.world.quirks.online != 0); }

void get_resolution(NativeCall& c) {
    c.set_output(0, c.world.quirks.width);
    c.set_output(1, c.world.quirks.height);
}

Camera& camera_of(const NativeCall& c) {
    static Camera null_camera;
    const auto found = c.world.cameras.find(c.int_arg(0));
    return found == c.world.cameras.end() ? null_camera : found->second;
}

void set_control(NativeCall& c) {
    if (c.int_arg(1) == 71) c.world.input.throttle = c.float_arg(2);
    if (c.int_arg(1) == 72) c.world.input.brake = c.float_arg(2);
    if (c.int_arg(1) == 59) c.world.input.steering = c.float_arg(2);
    if (c.int_arg(1) == 76) c.world.input.handbrake = c.float_arg(2);
}

void set_clock(NativeCall& c) {
    constexpr double kMinClockJump = 600;
    const double clock = c.int_arg(0) * 3600.0 + c.int_arg(1) * 60.0 + c.int_arg(2);
    if (std::abs(std::remainder(clock - c.world.clock, 86400)) > kMinClockJump)
        c.world.exposure_delay = c.world.quirks.settling;
    c.world.clock = clock;
}

template <Event kind>
void event_is(NativeCall& c) {
    c.set_result(c.world.event == kind);
}

}  // namespace

NativeHandlers game_handlers() {
    return {
        {"NETWORK_IS_SESSION_STARTED", is_online},
        {"NETWORK_IS_SESSION_ACTIVE", is_online},
        {"NETWORK_IS_IN_SESSION", is_online},
        {"NETWORK_IS_GAME_IN_PROGRESS", is_online},
        {"IS_PLAYER_PLAYING",
         [](NativeCall& c) {
             c.set_result(!c.world.quirks.loading && c.world.event != Event::kDeath && c.world.event != Event::kArrest);
         }},
        {"IS_PLAYER_CONTROL_ON", [](NativeCall& c) { c.set_result(c.world.has_control()); }},
        {"IS_PLAYER_DEAD", event_is<Event::kDeath>},
        {"IS_PLAYER_BEING_ARRESTED", event_is<Event::kArrest>},
        {"IS_CUTSCENE_PLAYING", event_is<Event::kCutscene>},
        {"IS_MOBILE_PHONE_CALL_ONGOING", event_is<Event::kPhoneCall>},
        {"IS_SCREEN_FADED_IN", [](NativeCall& c) { c.set_result(c.world.event != Event::kFadeIn); }},
        {"STOP_SCRIPTED_CONVERSATION",
         [](NativeCall& c) {
             if (c.world.event == Event::kPhoneCall) c.world.event = Event::kNone;
         }},
        {"GET_IS_LOADING_SCREEN_ACTIVE", [](NativeCall& c) { c.set_result(c.world.quirks.loading != 0); }},

        {"SET_PLAYER_INVINCIBLE", [](NativeCall& c) { c.world.player_flags["invincible"] = c.int_arg(1); }},
        {"SET_POLICE_IGNORE_PLAYER",
         [](NativeCall& c) {
             c.world.player_flags["police ignore"] = c.int_arg(1);
             c.world.protected_at = c.world.timer;
         }},
        {"SET_EVERYONE_IGNORE_PLAYER", [](NativeCall& c) { c.world.player_flags["everyone ignores"] = c.int_arg(1); }},
        {"SET_MAX_WANTED_LEVEL", [](NativeCall& c) { c.world.player_flags["fewer stars"] = c.int_arg(0) < 5; }},
        {"SET_PED_CAN_BE_DRAGGED_OUT", [](NativeCall& c) { c.world.player_flags["locked in"] = !c.int_arg(1); }},
        {"SET_PED_CONFIG_FLAG",
         [](NativeCall& c) { c.world.player_flags["no flag " + std::to_string(c.int_arg(1))] = !c.int_arg(2); }},
        {"SET_CONTROL_VALUE_NEXT_FRAME", set_control},
        {"SET_VEHICLE_DENSITY_MULTIPLIER_THIS_FRAME", [](NativeCall& c) { c.world.vehicle_density = c.float_arg(0); }},
        {"SET_PED_DENSITY_MULTIPLIER_THIS_FRAME", [](NativeCall& c) { c.world.ped_density = c.float_arg(0); }},

        {"SET_GAME_PAUSED", [](NativeCall& c) { c.world.paused = c.int_arg(0); }},
        {"SET_TIME_SCALE", [](NativeCall& c) { c.world.time_scale = c.float_arg(0); }},
        {"GET_GAME_TIMER", [](NativeCall& c) { c.set_result(static_cast<int>(c.world.timer * 1000)); }},
        {"GET_FRAME_COUNT", [](NativeCall& c) { c.set_result(c.world.frames); }},
        {"GET_FRAME_TIME", [](NativeCall& c) { c.set_result(World::kFrameTime); }},
        {"SET_CLOCK_TIME", set_clock},
        {"GET_CLOCK_HOURS", [](NativeCall& c) { c.set_result(static_cast<int>(c.world.clock) / 3600); }},
        {"GET_CLOCK_MINUTES", [](NativeCall& c) { c.set_result(static_cast<int>(c.world.clock) / 60 % 60); }},
        {"GET_CLOCK_SECONDS", [](NativeCall& c) { c.set_result(static_cast<int>(c.world.clock) % 60); }},
        {"GET_PREV_WEATHER_TYPE_HASH_NAME", [](NativeCall& c) { c.set_result(hash_of(c.world.weather)); }},
        {"SET_WEATHER_TYPE_NOW", [](NativeCall& c) { c.world.weather = c.arg<const char*>(0); }},
        {"CLEAR_WEATHER_TYPE_PERSIST", [](NativeCall& c) { c.world.weather_held = false; }},
        {"SET_WEATHER_TYPE_NOW_PERSIST",
         [](NativeCall& c) {
             c.world.weather = c.arg<const char*>(0);
             c.world.weather_held = true;
         }},

        {"CREATE_CAM",
         [](NativeCall& c) {
             const int handle = c.world.cameras.empty() ? 2 : c.world.cameras.rbegin()->first + 256;
             c.world.cameras[handle].active = c.int_arg(1);
             c.set_result(handle);
         }},
        {"DOES_CAM_EXIST", [](NativeCall& c) { c.set_result(c.world.cameras.count(c.int_arg(0))); }},
        {"DESTROY_CAM", [](NativeCall& c) { c.world.cameras.erase(c.int_arg(0)); }},
        {"DESTROY_ALL_CAMS", [](NativeCall& c) { c.world.cameras.clear(); }},
        {"RENDER_SCRIPT_CAMS", [](NativeCall& c) { c.world.script_cameras = c.int_arg(0); }},
        {"SET_CAM_ACTIVE", [](NativeCall& c) { camera_of(c).active = c.int_arg(1); }},
        {"SET_CAM_COORD", [](NativeCall& c) { camera_of(c).position = c.vec_arg(1); }},
        {"SET_CAM_ROT", [](NativeCall& c) { camera_of(c).angles = c.vec_arg(1); }},
        {"SET_CAM_FOV", [](NativeCall& c) { camera_of(c).fov = c.float_arg(1); }},
        {"SET_CAM_NEAR_CLIP", [](NativeCall& c) { camera_of(c).near_clip = c.float_arg(1); }},
        {"ATTACH_CAM_TO_ENTITY",
         [](NativeCall& c) {
             camera_of(c).attached_to = c.int_arg(1);
             camera_of(c).position = c.vec_arg(2);
         }},
        {"GET_FINAL_RENDERED_CAM_COORD", [](NativeCall& c) { c.set_result(c.world.rendered_camera.position); }},
        {"GET_FINAL_RENDERED_CAM_ROT", [](NativeCall& c) { c.set_result(c.world.rendered_camera.angles); }},
        {"GET_FINAL_RENDERED_CAM_FOV", [](NativeCall& c) { c.set_result(c.world.rendered_camera.fov); }},
        {"GET_FINAL_RENDERED_CAM_NEAR_CLIP",
         [](NativeCall& c) {
             c.set_result(c.world.rendered_camera.near_clip * (1 + c.world.quirks.near_clip_error / 100.0));
         }},
        {"GET_FINAL_RENDERED_CAM_FAR_CLIP", [](NativeCall& c) { c.set_result(800.0); }},
        {"GET_ACTUAL_SCREEN_RESOLUTION", get_resolution},
        {"GET_SCREEN_RESOLUTION",
         [](NativeCall& c) {
             c.set_output(0, 1280);
             c.set_output(1, 720);
         }},
    };
}

}  // namespace stand_in
