// One sample as the script thread gathers it. Scaling and JSON are left to the network thread.
#pragma once

#include "core/actor_manager.h"
#include "core/capture_queue.h"
#include "core/road_labels.h"

namespace deepgtav {

struct CameraImage {
    CameraView view;  // of the image that is sent
    Rect region;      // the part of the screen that it shows
    double near_clip = 0;
    std::shared_ptr<const FrameCapture> capture;
};

struct ObjectLabel {
    int id = 0;
    Entity entity;
    std::optional<ProjectedBox> projection;  // in the first camera
    bool visible = false;
};

struct Collision {
    int id = 0;
    std::string_view type = "scenery";
};

struct Observation {
    EpisodeConfig config;
    int episode = 0, step = 0, clock = 0;
    double game_time = 0;
    EgoState ego;
    std::vector<CameraImage> images;
    std::vector<ObjectLabel> objects;
    std::optional<LaneState> lane;
    Gaps gaps;
    std::optional<StopLine> stop_line;
    Directions directions;
    std::optional<Collision> collision;
    Interruption interrupted = Interruption::kNone;  // on an episode's first sample: what ended the last one
};

// The field of view to render with, so that a camera's image can be cropped from a screen of that aspect.
double screen_fov(const EpisodeConfig& config, const CameraMount& mount, double screen_aspect);

// A camera's region of the screen. Version 1 takes all of it, stretched.
CameraImage crop_to_camera(const EpisodeConfig& config, const CameraMount& mount, const CameraView& screen);

// Reads the labels that the config enables.
Observation observe(Game& game, const EpisodeConfig& config, const ActorManager& actors, const RoadLookup& nearest_road,
                    std::vector<CameraImage> images);

}  // namespace deepgtav
