// Controls the game for a client: sets up an episode, and maintains it frame by frame.
#pragma once

#include "core/observation.h"
#include "core/road_network.h"
#include "core/settings.h"

namespace deepgtav {

class Scene {
public:
    // `after_frame` may throw, to abort a wait. `roads` is null without a paths.xml.
    Scene(Game& game, const Settings& settings, const RoadNetwork* roads, std::function<void()> after_frame);

    bool running() const { return running_; }
    const EpisodeConfig& config() const { return config_; }
    void set_controls(const Controls& controls) { controls_ = controls; }

    // The only calls that yield to the game. wait_until throws UserError on timeout.
    void tick();
    void wait_until(const std::function<bool()>& ready, double seconds, const std::string& timeout_message);

    // Why the episode cannot go on, from the frame in which that happened until the next respawn.
    Interruption interruption() const { return interruption_; }
    void check_interruption();
    // Waits out a death or a cutscene, which ends the episode. Throws UserError on timeout.
    void wait_until_playable();

    // Validates and loads assets without changing the world. Returns the starting lane, if `respawn`.
    std::optional<Lane> prepare(const EpisodeConfig& config, const std::vector<ActorChange>& actors, bool respawn);
    // These leave the world paused.
    void respawn(const EpisodeConfig& config, const Lane& lane, const std::vector<ActorChange>& actors);
    void reconfigure(const EpisodeConfig& config, const Request& request);
    void advance(double seconds);

    void set_paused(bool paused);
    void stop();

    // Switches to one of the config's cameras, and waits until the game renders through it.
    void select_camera(size_t index);
    CameraImage rendered_image();
    // The view that a camera should have, computed without rendering.
    CameraImage expected_image(size_t index);

    Observation observe(std::vector<CameraImage> images);
    // Requeues the collision of a dropped sample.
    void restore_collision(const std::optional<Collision>& collision);

private:
    void set_time_state(bool paused, double time_scale);
    std::optional<GamepadInputs> inputs();
    void interrupt(Interruption cause);
    void render_while_paused(int frames, const std::function<bool()>& done);
    void calibrate_directions(const Lane& start);
    void record_collision();
    void update_camera();
    bool camera_is_rendered();

    Game& game_;
    const Settings& settings_;
    RoadLookup nearest_road_;
    std::function<void()> after_frame_;
    ActorManager actor_manager_;
    EpisodeConfig config_;
    Controls controls_;
    VehicleController controller_;
    GamepadInputs inputs_;  // the controller's last output
    DirectionsCalibrator calibrator_;
    bool running_ = false, has_ego_ = false, ego_unfrozen_ = false, paused_ = false;
    Interruption interruption_ = Interruption::kNone;
    size_t camera_ = 0;

    double time_scale_ = 1;
    double frame_time_ = 1.0 / 30;  // game seconds per frame at time scale 1
    double last_frame_time_ = 0;
    double elapsed_ = 0, lockstep_time_ = 0, actor_time_ = 0;
    std::optional<Collision> collision_;
};

}  // namespace deepgtav
