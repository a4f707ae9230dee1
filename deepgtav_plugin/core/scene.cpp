#include "core/scene.h"

#include <algorithm>
#include <utility>

#include "core/log.h"
#include "core/text.h"

namespace deepgtav {
namespace {

constexpr int kTimeout = 30;
constexpr double kMaxFrameTime = 0.25;  // a longer one means that the player was in a menu

}  // namespace

Scene::Scene(Game& game, const Settings& settings, const RoadNetwork* roads, std::function<void()> after_frame)
    : game_(game),
      settings_(settings),
      nearest_road_([&game, roads](Vec3 point) {
          const auto road = roads ? roads->nearest(point) : std::nullopt;
          return road ? road : game.nearest_road(point);
      }),
      after_frame_(std::move(after_frame)),
      actor_manager_(game) {}

void Scene::tick() {
    if (!running_) {
        game_.next_frame();
        return after_frame_();
    }
    game_.apply_frame_overrides(config_.traffic, inputs());
    if (has_ego_) actor_manager_.advance(elapsed_ - std::exchange(actor_time_, elapsed_));
    if (has_ego_ && !paused_) update_camera();
    const double before = game_.game_timer();
    game_.next_frame();
    after_frame_();
    if (paused_) return;
    const double delta = std::clamp(game_.game_timer() - before, 0.0, kMaxFrameTime);
    elapsed_ += last_frame_time_ = delta;
    if (time_scale_ == 1 && delta > 0) frame_time_ = delta;
    if (!has_ego_) return;
    if (!collision_ && game_.has_collided()) record_collision();
    check_interruption();
}

void Scene::update_camera() {
    const CameraMount& mount = config_.cameras.at(camera_);
    game_.update_camera(config_.pose_of(mount), screen_fov(config_, mount, game_.screen_aspect()));
}

void Scene::check_interruption() {
    const Interruption cause = game_.interruption();
    if (cause != Interruption::kNone) return interrupt(cause);
    if (ego_unfrozen_ && !game_.player_in_ego()) interrupt(Interruption::kLeftCar);
}

std::optional<GamepadInputs> Scene::inputs() {
    if (config_.style != kManual || !ego_unfrozen_) return std::nullopt;
    if (config_.protocol == 1 || settings_.raw_inputs) return raw_inputs(controls_);
    if (paused_) return inputs_;
    inputs_ = controller_.inputs(controls_, game_.feedback(), last_frame_time_);
    return inputs_;
}

void Scene::interrupt(Interruption cause) {
    if (interruption_ != Interruption::kNone) return;
    log_line("the game interrupted the drive: " + std::string(name_of(cause)));
    interruption_ = cause;
    has_ego_ = ego_unfrozen_ = false;
}

void Scene::wait_until_playable() {
    const Interruption cause = game_.interruption();
    if (cause == Interruption::kNone) return;
    if (running_) {
        interrupt(cause);
        set_time_state(false, 1);
    }
    const auto is_playable = [&] {
        const Interruption now = game_.interruption();
        if (now == Interruption::kPhoneCall) game_.end_phone_call();
        return now == Interruption::kNone;
    };
    if (cause == Interruption::kLoading)
        return wait_until(is_playable, 60, "start: the game has been loading for 60 s; load story mode first");
    // Clients wait for 300 s.
    wait_until(is_playable, 240,
               "the game has not given the player control for 240 s (" + std::string(name_of(cause)) +
                   "); finish or skip what it is showing");
}

void Scene::wait_until(const std::function<bool()>& ready, double seconds, const std::string& timeout_message) {
    for (double waited = 0; !ready();) {
        if (waited > seconds) throw UserError(timeout_message);
        const double before = game_.wall_time();
        tick();
        waited += std::min(game_.wall_time() - before, kMaxFrameTime);
    }
}

std::optional<Lane> Scene::prepare(const EpisodeConfig& config, const std::vector<ActorChange>& actors, bool respawn) {
    actor_manager_.validate(actors, respawn);
    std::vector<std::string> models;
    if (respawn) models.push_back(config.vehicle);
    for (const ActorChange& actor : actors) {
        if (actor.model && !actor.remove) models.push_back(*actor.model);
    }
    for (const std::string& model : models) {
        wait_until([&] { return game_.load_model(resolve_model(model)); }, kTimeout,
                   "scenario: the game did not load the model " + model + " within " + format_seconds(kTimeout));
    }
    if (!respawn) return std::nullopt;

    Vec3 point = config.start_point();
    std::optional<Lane> lane;
    const auto find_lane = [&] {
        const auto height = game_.load_roads(point);
        if (!height) return false;
        point.z = *height;
        if (const auto road = nearest_road_(point)) lane = lane_at(*road, road->clamp_to_segment(point));
        return lane.has_value();
    };
    wait_until(find_lane, kTimeout,
               "scenario.location: the game found no road near it within " + format_seconds(kTimeout));
    return lane;
}

void Scene::respawn(const EpisodeConfig& config, const Lane& lane, const std::vector<ActorChange>& actors) {
    constexpr double kClearRadius = 20, kEmptyRadius = 500;
    wait_until_playable();
    if (!std::exchange(running_, true)) game_.save_state();
    config_ = config;
    camera_ = 0;
    interruption_ = Interruption::kNone;
    actor_manager_.clear();
    set_time_state(false, 1);
    game_.set_weather(config.weather);
    game_.set_clock(config.time[0], config.time[1]);
    game_.spawn_ego(resolve_model(config.vehicle), lane, config.traffic == 0 ? kEmptyRadius : kClearRadius);
    has_ego_ = true;
    ego_unfrozen_ = false;
    tick();
    wait_until([&] { return !has_ego_ || game_.load_collision(); }, kTimeout,
               "scenario.location: the game did not load the ground there within " + format_seconds(kTimeout));
    if (config.outputs[kDirection] && !calibrator_.is_calibrated()) calibrate_directions(lane);
    // Scenery, exposure and traffic settle only while the game runs.
    for (int frames = 0; frames < settings_.warmup_frames && has_ego_; ++frames) tick();
    set_paused(true);
    if (!has_ego_) return;
    game_.unfreeze_ego(lane, config.start_speed);
    ego_unfrozen_ = true;
    controller_ = {};
    inputs_ = {};
    game_.set_clock(config.time[0], config.time[1]);
    game_.set_driving_task(config);
    actor_manager_.apply(actors);
    game_.release_models();
    elapsed_ = lockstep_time_ = actor_time_ = 0;
    collision_.reset();
}

// Moves the frozen ego vehicle along its lane and back, so that even the first sample has its distance in metres.
void Scene::calibrate_directions(const Lane& start) {
    constexpr int kMinFrames = 2, kMaxFrames = 15;
    for (const double ahead : {-1.5, 0.0, 1.5}) {
        Lane lane = start;
        lane.centre = start.centre + start.direction * (ahead * DirectionsCalibrator::kBaseline);
        game_.teleport_ego(lane, 0);
        Directions raw;
        for (int frames = 1; frames <= kMaxFrames && has_ego_; ++frames) {
            tick();
            raw = game_.directions_to(config_.direction_target());
            if (frames >= kMinFrames && raw.code != Directions::kFindingRoute) break;
        }
        calibrator_.to_metres(raw, lane.centre);
    }
    game_.teleport_ego(start, 0);
}

void Scene::reconfigure(const EpisodeConfig& config, const Request& request) {
    const ScenarioChange& requested = request.scenario;
    const bool task_changed = config.style != config_.style || config.speed != config_.speed;
    set_paused(true);
    config_ = config;
    camera_ = 0;
    if (requested.weather) game_.set_weather(config.weather);
    if (requested.time[0] || requested.time[1]) game_.set_clock(config.time[0], config.time[1]);
    if (requested.weather || requested.time[0] || requested.time[1])
        render_while_paused(settings_.warmup_frames, [] { return false; });
    actor_manager_.apply(requested.actors);
    game_.release_models();
    if (request.recentre) {
        const EgoState ego = game_.ego_state();
        const auto lane = find_free_lane(ego.pose, game_.entities_near(ego.pose.position, kLabelRange), nearest_road_);
        if (lane) game_.teleport_ego(*lane, length(ego.velocity));
    }
    if (task_changed) inputs_ = {};
    if (task_changed || request.recentre) game_.set_driving_task(config);
}

// The last frame is slowed to end on time, and any residual is carried into the next step.
void Scene::advance(double seconds) {
    constexpr double kTolerance = 0.0015;  // the timer counts milliseconds
    lockstep_time_ = std::max(lockstep_time_ + seconds, elapsed_ + seconds / 2);
    camera_ = 0;
    const auto reached_target = [&] {
        const double remaining = lockstep_time_ - elapsed_;
        if (remaining < kTolerance || !has_ego_) return true;
        set_time_state(false, remaining + kTolerance > frame_time_ ? 1 : remaining / frame_time_);
        return false;
    };
    wait_until(reached_target, kTimeout, "commands: the game's time has stood still for " + format_seconds(kTimeout));
    set_paused(true);
}

// Pausing or a time scale of 0 alone is reported to leave some movement between colour and depth.
void Scene::set_paused(bool paused) {
    set_time_state(paused, paused ? 0 : 1);
    if (paused) actor_manager_.advance(elapsed_ - std::exchange(actor_time_, elapsed_));
}

void Scene::set_time_state(bool paused, double time_scale) {
    if (paused != paused_ || time_scale != time_scale_) game_.set_time_state(paused, time_scale);
    paused_ = paused;
    time_scale_ = time_scale;
}

void Scene::stop() {
    controls_ = {};
    game_.release_models();
    if (!std::exchange(running_, false)) return;
    has_ego_ = ego_unfrozen_ = false;
    interruption_ = Interruption::kNone;
    calibrator_ = {};
    set_time_state(false, 1);
    actor_manager_.clear();
    game_.restore_state();
    log_line("gave the game back");
}

// A paused game renders but does not update its camera, so it is unpaused at a time scale of 0.
void Scene::render_while_paused(int frames, const std::function<bool()>& done) {
    game_.set_time_state(false, 0);
    for (int count = 0; count < frames; ++count) {
        if (has_ego_) update_camera();
        tick();
        if (done()) break;
    }
    game_.set_time_state(paused_, time_scale_);
}

void Scene::select_camera(size_t index) {
    constexpr int kMaxFrames = 4;
    camera_ = index;
    bool rendered = camera_is_rendered();
    if (!rendered) render_while_paused(kMaxFrames, [&] { return rendered = camera_is_rendered(); });
    if (!rendered) log_line("the game draws through another camera than was asked for; is a camera mod on?");
}

bool Scene::camera_is_rendered() {
    const CameraView expected = expected_image(camera_).view, actual = rendered_image().view;
    return length(expected.pose.position - actual.pose.position) < 0.01 && std::abs(expected.fov - actual.fov) < 0.01 &&
           length(expected.pose.forward - actual.pose.forward) + length(expected.pose.up - actual.pose.up) < 0.001;
}

CameraImage Scene::rendered_image() {
    CameraImage image = crop_to_camera(config_, config_.cameras.at(camera_), game_.rendered_view());
    image.near_clip = game_.near_clip();
    return image;
}

CameraImage Scene::expected_image(size_t index) {
    const CameraMount& mount = config_.cameras.at(index);
    const double aspect = game_.screen_aspect();
    const Pose pose = game_.ego_state().pose.to_world(config_.pose_of(mount));
    return crop_to_camera(config_, mount, {pose, screen_fov(config_, mount, aspect), aspect});
}

Observation Scene::observe(std::vector<CameraImage> images) {
    Observation obs = deepgtav::observe(game_, config_, actor_manager_, nearest_road_, std::move(images));
    obs.game_time = elapsed_;
    if (config_.outputs[kDirection]) obs.directions = calibrator_.to_metres(obs.directions, obs.ego.pose.position);
    if (inputs_.handbrake > 0 && obs.ego.controls.brake) obs.ego.controls.brake = inputs_.handbrake;
    obs.collision = std::exchange(collision_, std::nullopt);
    return obs;
}

void Scene::restore_collision(const std::optional<Collision>& collision) {
    if (collision) collision_ = collision;
}

void Scene::record_collision() {
    constexpr double kContactRadius = 25;
    collision_ = Collision{};
    for (Entity& entity : game_.entities_near(game_.ego_state().pose.position, kContactRadius)) {
        if (game_.is_touching(entity.handle)) collision_ = Collision{actor_manager_.identify(entity), entity.info.type};
    }
}

}  // namespace deepgtav
