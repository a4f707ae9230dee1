// The small world behind the natives. It belongs to the game's thread.
#pragma once

#include <array>
#include <map>
#include <optional>
#include <random>
#include <set>
#include <string>
#include <vector>

#include "stand_in/models.h"

namespace stand_in {

// Where the steering input lies in a vehicle's memory, as in game build 1180.
constexpr uint32_t kSteeringInputAt = 0x91C;

// The ways in which the game may differ or fail, which a test switches on. docs/gta.md lists them.
struct Quirks {
    int online = 0, loading = 0, no_streaming = 0, pause_holds_camera = 0, moved_controls = 0, lenient = 0;
    int width = 480, height = 270, hurry = 1, timed = 0;
    int lag = 0, colour_lag = 0, black = 0, near_clip_error = 0;
    int msaa = 0, depth16 = 0, depth_scale = 100, wipe_depth = 0, no_depth = 0, direct3d12 = 0;

    // Null for an unknown name.
    int* find(std::string_view name);
};

using Rgb = std::array<int, 3>;

struct Entity {
    const Model* model = nullptr;
    Vec position, angles;
    double speed = 0, yaw_rate = 0;
    Rgb colour{};
    bool ambient = false;  // the world moves it, and may remove it
    bool scripted = false, frozen = false, visible = true, solid = true;
    std::vector<uint8_t> memory;

    Frame frame() const { return {position, angles}; }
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

struct Pedals {
    double throttle = 0, brake = 0, steering = 0;
};

class World {
public:
    static constexpr double kFrameTime = 1.0 / 30;

    World();

    // Runs the rest of a frame, after the scripts. Gives the seconds that passed in the world.
    double step();

    int add(const Model& model, Vec position, double heading);
    void erase(int handle);
    // As in the game, a handle of nothing is harmless: it gives a blank entity.
    Entity& entity(int handle);
    void clear_area(Vec centre, double radius, bool vehicles);
    // Stands that many cars and people in front of the player.
    void gather_crowd(int count);

    bool has_streamed(int64_t requested_in) const { return !quirks.no_streaming && frames >= requested_in + 2; }
    bool line_is_clear(int from, int to);
    // All that a plugin must put back, and its driving task, as JSON members.
    std::string report();

    Quirks quirks;
    std::map<int, Entity> entities;
    std::map<int, Camera> cameras;
    Camera drawn;
    bool script_cameras = false;

    int player = 0, vehicle = 0;
    std::optional<DrivingTask> task;
    Pedals input;
    std::set<int> touching;
    std::map<std::string, int> switches;  // such as invincibility

    int64_t frames = 0;
    double timer = 1000, clock = 9 * 3600, time_scale = 1;
    bool paused = false, weather_held = false;
    std::string weather = "CLOUDS";
    double vehicle_density = 1, ped_density = 1;

    std::map<uint32_t, int64_t> requested_models;  // and the frame of the request
    std::optional<int64_t> nodes_requested_in;
    int64_t teleported_in = 0;

private:
    int add(std::string_view model, double angle, double outside);
    void populate(bool vehicles, double density);
    void move_ambient(double seconds);
    void drive(double seconds);
    Pedals autopilot(const Entity& car, const DrivingTask& orders);
    bool is_blocked(const Entity& car);
    void move_camera();

    int next_handle_ = 258;
    std::minstd_rand random_{1};
    Entity blank_;
};

}  // namespace stand_in
