#include "core/scene.h"

#include <algorithm>
#include <utility>

#include "core/log.h"

namespace deepgtav {
namespace {

constexpr double kTimeToStream = 30;
constexpr double kLongestFrame = 0.25;  // a longer one means that the player was in a menu

}  // namespace

Scene::Scene(Game& game, const RoadNetwork* roads, std::function<void()> after_frame)
    : game_(game),
      road_near_([&game, roads](Vec3 point) {
          const auto road = roads ? roads->nearest(point) : std::nullopt;
          return road ? road : game.road_near(point);
      }),
      after_frame_(std::move(after_frame)),
      cast_(game) {}

void Scene::frame() {
    if (!running_) {
        game_.next_frame();
        return after_frame_();
    }
    game_.hold(plan_.traffic, plan_.style == kManual ? std::optional(controls_) : std::nullopt);
    if (has_car_) {
        const CameraMount& mount = plan_.cameras.at(camera_);
        cast_.advance(elapsed_ - std::exchange(cast_time_, elapsed_));
        game_.aim_camera(plan_.pose_of(mount), screen_fov(plan_, mount, game_.drawn_view().aspect));
    }
    const double before = game_.timer();
    game_.next_frame();
    after_frame_();
    if (paused_) return;
    const double passed = std::clamp(game_.timer() - before, 0.0, kLongestFrame);
    elapsed_ += passed;
    if (time_scale_ == 1 && passed > 0) frame_time_ = passed;
    if (has_car_ && !collision_ && game_.collided()) note_collision();
}

void Scene::wait_until(const std::function<bool()>& ready, double seconds, const std::string& complaint) {
    for (double waited = 0; !ready();) {
        if (waited > seconds) throw Refusal(complaint);
        const double before = game_.wall_time();
        frame();
        waited += std::min(game_.wall_time() - before, kLongestFrame);
    }
}

std::optional<Lane> Scene::prepare(const Plan& plan, const std::vector<ActorChange>& actors, bool respawn) {
    cast_.check(actors, respawn);
    std::vector<std::string> models;
    if (respawn) models.push_back(plan.vehicle);
    for (const ActorChange& actor : actors) {
        if (actor.model && !actor.remove) models.push_back(*actor.model);
    }
    for (const std::string& model : models) {
        wait_until([&] { return game_.load_model(game_model(model)); }, kTimeToStream,
                   "scenario: the game did not load the model " + model + " within 30 s");
    }
    if (!respawn) return std::nullopt;

    Vec3 point = plan.start_point();
    std::optional<Lane> lane;
    const auto find_lane = [&] {
        const auto height = game_.load_roads(point);
        if (!height) return false;
        point.z = *height;
        if (const auto road = road_near_(point)) lane = lane_at(*road, road->abreast(point));
        return lane.has_value();
    };
    wait_until(find_lane, kTimeToStream, "scenario.location: the game found no road near it within 30 s");
    return lane;
}

void Scene::respawn(const Plan& plan, const Lane& lane, const std::vector<ActorChange>& actors) {
    constexpr double kRoomToStart = 20, kAllInSight = 500;
    if (!std::exchange(running_, true)) game_.take_over();
    plan_ = plan;
    camera_ = 0;
    cast_.clear();
    set_pace(false, 1);
    game_.set_weather(plan.weather);
    game_.spawn_car(game_model(plan.vehicle), lane, plan.traffic == 0 ? kAllInSight : kRoomToStart);
    has_car_ = true;
    frame();
    wait_until([&] { return game_.land_car(plan.start_speed); }, kTimeToStream,
               "scenario.location: the game did not load the ground there within 30 s");
    set_paused(true);
    game_.set_clock(plan.time[0], plan.time[1]);
    game_.set_driver(plan);
    cast_.apply(actors);
    game_.release_models();
    elapsed_ = lockstep_time_ = cast_time_ = 0;
    collision_.reset();
}

void Scene::change(const Plan& plan, const Request& config) {
    const ScenarioChange& asked = config.scenario;
    const bool new_driver = plan.style != plan_.style || plan.speed != plan_.speed;
    set_paused(true);
    plan_ = plan;
    camera_ = 0;
    if (asked.weather) game_.set_weather(plan.weather);
    if (asked.time[0] || asked.time[1]) game_.set_clock(plan.time[0], plan.time[1]);
    cast_.apply(asked.actors);
    game_.release_models();
    if (config.recentre) {
        const Car car = game_.car();
        const auto lane = free_lane(car.pose, game_.bodies(car.pose.position, 150), road_near_);
        if (lane) game_.move_car(*lane, length(car.velocity));
    }
    if (new_driver || config.recentre) game_.set_driver(plan);
}

// The last frame is slowed to end on time, and whatever it misses by is made up in the next step.
void Scene::advance(double seconds) {
    constexpr double kCloseEnough = 0.0015;  // the timer counts milliseconds
    lockstep_time_ = std::max(lockstep_time_ + seconds, elapsed_ + seconds / 2);
    camera_ = 0;
    const auto arrived = [&] {
        const double left = lockstep_time_ - elapsed_;
        if (left < kCloseEnough) return true;
        set_pace(false, left + kCloseEnough > frame_time_ ? 1 : left / frame_time_);
        return false;
    };
    wait_until(arrived, kTimeToStream, "commands: the game's time has stood still for 30 s");
    set_paused(true);
}

// Either alone is reported to leave some movement between colour and depth.
void Scene::set_paused(bool paused) {
    set_pace(paused, paused ? 0 : 1);
    if (paused) cast_.advance(elapsed_ - std::exchange(cast_time_, elapsed_));
}

void Scene::set_pace(bool paused, double time_scale) {
    if (paused != paused_ || time_scale != time_scale_) game_.set_pace(paused, time_scale);
    paused_ = paused;
    time_scale_ = time_scale;
}

void Scene::end() {
    controls_ = {};
    game_.release_models();
    if (!std::exchange(running_, false)) return;
    has_car_ = false;
    set_pace(false, 1);
    cast_.clear();
    game_.give_back();
    log_line("gave the game back");
}

void Scene::show_camera(size_t index) {
    camera_ = index;
    frame();
    if (camera_is_drawn()) return;
    // If the pause holds cameras too, lift it for a moment. The time scale of 0 still holds the world.
    game_.set_pace(false, 0);
    for (int tries = 0; tries < 3 && !camera_is_drawn(); ++tries) frame();
    game_.set_pace(paused_, time_scale_);
    if (!camera_is_drawn())
        log_line("the game draws through another camera than was asked for; is a cutscene playing?");
}

bool Scene::camera_is_drawn() {
    const View planned = planned_picture(camera_).view, drawn = drawn_picture().view;
    return length(planned.pose.position - drawn.pose.position) < 0.01 && std::abs(planned.fov - drawn.fov) < 0.01 &&
           length(planned.pose.forward - drawn.pose.forward) + length(planned.pose.up - drawn.pose.up) < 0.001;
}

Picture Scene::drawn_picture() {
    Picture picture = cut_picture(plan_, plan_.cameras.at(camera_), game_.drawn_view());
    picture.near_clip = game_.near_clip();
    return picture;
}

Picture Scene::planned_picture(size_t index) {
    const CameraMount& mount = plan_.cameras.at(index);
    const double aspect = game_.drawn_view().aspect;
    const Pose pose = game_.car().pose.to_world(plan_.pose_of(mount));
    return cut_picture(plan_, mount, {pose, screen_fov(plan_, mount, aspect), aspect});
}

Observation Scene::observe(std::vector<Picture> pictures) {
    Observation seen = deepgtav::observe(game_, plan_, cast_, road_near_, std::move(pictures));
    seen.game_time = elapsed_;
    seen.collision = std::exchange(collision_, std::nullopt);
    return seen;
}

void Scene::restore_collision(const std::optional<Collision>& collision) {
    if (collision) collision_ = collision;
}

void Scene::note_collision() {
    constexpr double kLongestReach = 25;
    collision_ = Collision{};
    for (Body& body : game_.bodies(game_.car().pose.position, kLongestReach)) {
        if (game_.touches(body.handle)) collision_ = Collision{cast_.identify(body), body.species.type};
    }
}

}  // namespace deepgtav
