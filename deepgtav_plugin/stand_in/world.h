// The small world behind the natives. It belongs to the game thread.
#pragma once

#include <array>
#include <deque>
#include <map>
#include <optional>
#include <random>
#include <set>
#include <string>
#include <vector>

#include "stand_in/models.h"
#include "stand_in/quirks.h"
#include "stand_in/ring_road.h"

namespace stand_in {

// Where the steering input lies in a vehicle's memory, as in game build 1180.
constexpr uint32_t kSteeringInputOffset = 0x91C;

using Rgb = std::array<int, 3>;

struct Entity {
    const Model* model = nullptr;
    Vec position, angles;
    double speed = 0, yaw_rate = 0;  // the speed is negative in reverse
    double wheel_angle = 0;          // radians to the right
    int mount = 0;                   // the vehicle that a person other than the player is on
    Rgb colour{};
    bool ambient = false;  // the world moves it, and may remove it
    bool scripted = false, frozen = false, visible = true, solid = true, records_collisions = false;
    std::vector<uint8_t> memory;

    Transform transform() const { return {position, angles}; }
};

struct Camera {
    Vec position, angles;  // if it is attached, the position is in that entity's axes
    double fov = 50, near_clip = 0.3;
    int attached_to = 0;
    bool active = false;
};

struct DrivingTask {
    double speed = 0;
    int style = 0;
    std::optional<Vec> goal;
};

// Controls 71, 72, 59 and 76, as a script sets them.
struct PadInput {
    double throttle = 0, brake = 0, steering = 0, handbrake = 0;
};

// The controls as applied to the car.
struct VehicleControl {
    double throttle = 0, brake = 0;  // the throttle is negative in reverse
    double wheel_angle = 0;
    bool handbrake = false;
};

// Events that interrupt the player.
enum class Event { kNone, kDeath, kArrest, kCutscene, kPhoneCall, kFadeIn };

class World {
public:
    static constexpr double kFrameTime = 1.0 / 30;

    World();

    // Runs the rest of a frame, after the scripts. Returns the elapsed game seconds.
    double step();

    int add(const Model& model, Vec position, double heading);
    void erase(int handle);
    // As in the game, an invalid handle is harmless: it returns a null entity.
    Entity& entity(int handle);
    void clear_area(Vec centre, double radius, bool vehicles);
    // Spawns that many cars and people in front of the player.
    void spawn_crowd(int count);
    int add_rider(int bike);
    void begin(Event kind);
    bool has_control() const { return event == Event::kNone || event >= Event::kPhoneCall; }

    // The one with the traffic comes first.
    std::vector<RingRoad> roads() const;
    RingRoad nearest_road(Vec position) const;

    bool has_streamed(int64_t request_frame) const { return !quirks.no_streaming && frames >= request_frame + 2; }
    bool has_line_of_sight(int from, int to);
    // The state that a plugin must restore, and its driving task, as JSON members.
    std::string report();

    Quirks quirks;
    std::map<int, Entity> entities;
    std::map<int, Camera> cameras;
    Camera rendered_camera;
    bool script_cameras = false;

    int player = 0, vehicle = 0;
    std::optional<DrivingTask> task;
    PadInput input;
    Event event = Event::kNone;
    double event_ends = 0, protected_at = 0;  // by the timer
    std::set<int> touching;
    std::map<std::string, int> player_flags;  // such as invincibility

    int64_t frames = 0;
    double timer = 1000, clock = 9 * 3600, time_scale = 1;
    bool paused = false, weather_held = false;
    std::string weather = "CLOUDS";
    double vehicle_density = 1, ped_density = 1;

    std::map<uint32_t, int64_t> requested_models;  // and the frame of the request
    std::optional<int64_t> nodes_request_frame;
    int64_t teleport_frame = 0;
    // With the quirk `settling`: the unpaused frames until scenery is drawn, and until the exposure suits the clock.
    int scenery_delay = 0, exposure_delay = 0;
    double exposure_clock = clock;

private:
    int add(std::string_view model, RingRoad::Coord coord);
    void place_scenery();
    void update_event();
    void populate(bool vehicles, double density);
    void attach_riders();
    void move_ambient(double seconds);
    void drive(double seconds);
    VehicleControl player_control(const Entity& car, double seconds);
    VehicleControl autopilot(const Entity& car, const DrivingTask& driving_task);
    bool is_blocked(const Entity& car);
    void update_camera();

    std::array<int, 2> layout_{};  // the quirks that the scenery was placed for
    std::deque<PadInput> recent_input_;
    int next_handle_ = 258;
    std::minstd_rand random_{1};
    Entity null_entity_;
};

}  // namespace stand_in
