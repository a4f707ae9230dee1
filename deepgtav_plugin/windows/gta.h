// The Game interface, on GTA V's natives. gta_scene.cpp changes the world. gta_state.cpp reads the game and ego state,
// gta_entities.cpp the nearby entities, and gta_roads.cpp the roads.
#pragma once

#include <map>
#include <set>
#include <unordered_map>

#include "core/game.h"

namespace deepgtav {

constexpr double kHipHeight = 1;  // of a standing person's origin

class GtaGame : public Game {
public:
    explicit GtaGame(const ControlOffsets& offsets) : offsets_(offsets) {}

    // A new game invalidates every handle.
    void reset_handles();

    void next_frame() override;
    double wall_time() override;
    double game_timer() override;
    void set_time_state(bool paused, double time_scale) override;
    bool is_online() override;
    Interruption interruption() override;
    void end_phone_call() override;

    void save_state() override;
    void restore_state() override;
    void apply_frame_overrides(double traffic, const std::optional<GamepadInputs>& inputs) override;

    bool load_model(const std::string& name) override;
    std::optional<double> load_roads(Vec3 point) override;
    bool load_collision() override;

    ModelKind model_kind(const std::string& name) override;
    void release_models() override;
    void spawn_ego(const std::string& model, const Lane& lane, double cleared_radius) override;
    void unfreeze_ego(const Lane& lane, double speed) override;
    void teleport_ego(const Lane& lane, double speed) override;
    void set_driving_task(const EpisodeConfig& config) override;
    void set_clock(int hour, int minute) override;
    void set_weather(const std::string& name) override;
    void update_camera(const Pose& relative_pose, double fov) override;

    Handle spawn_actor(const std::string& model, const Placement& placement) override;
    void place_actor(Handle handle, const Placement& placement) override;
    void destroy_actor(Handle handle) override;

    EgoState ego_state() override;
    EgoFeedback feedback() override;
    bool player_in_ego() override;
    std::vector<Entity> entities_near(Vec3 centre, double radius) override;
    bool has_line_of_sight(Handle handle) override;
    bool has_collided() override;
    bool is_touching(Handle handle) override;
    std::optional<Road> nearest_road(Vec3 point) override;
    Directions directions_to(Vec3 point) override;
    int clock() override;
    double screen_aspect() override;
    CameraView rendered_view() override;
    double near_clip() override;

private:
    struct SavedState {
        Vec3 position;
        double heading = 0;
        Handle vehicle = 0;
        int clock = 0;
        uint32_t weather = 0;
    };
    struct ScriptedActor {
        uint32_t model = 0;
        double origin_height = 0;  // of its origin above the ground
        std::optional<double> ground;
    };

    static Pose pose_of(Handle handle);
    static BoundingBox extent_of(uint32_t model);
    static bool is_sign(uint32_t model);
    const ModelInfo& model_info(Handle handle, uint32_t model, EntityGroup group);
    void probe_one_way_roads(Vec3 centre);
    void infer_lane_order(const Road& raw);
    void activate_camera();
    void protect_player(bool on);
    void restore_player(const SavedState& saved);

    ControlOffsets offsets_;
    std::optional<SavedState> saved_;
    Handle ego_ = 0;
    int camera_ = 0;
    int64_t override_frames_ = 0;
    int votes_for_forward_first_ = 0;  // among the lane counts of a road
    std::set<uint32_t> requested_models_;
    std::map<Handle, ScriptedActor> actors_;
    std::unordered_map<uint32_t, ModelInfo> model_infos_;  // by model
    std::vector<int> pool_ = std::vector<int>(4096);
};

}  // namespace deepgtav
