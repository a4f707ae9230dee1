// Pairs labels with the pixels of the same game frame, which the render thread produces some frames later.
#pragma once

#include "core/scene.h"
#include "core/settings.h"

namespace deepgtav {

class Sampler {
public:
    Sampler(Scene& scene, CaptureQueue& captures, const Settings& settings)
        : scene_(scene), captures_(captures), settings_(settings) {}

    // Call it after every frame.
    void on_frame();

    // Throws UserError if the buffers that the config needs cannot be captured.
    void check_capture(const EpisodeConfig& config);

    // Pauses the game, and blocks until each camera's image is up to date.
    Observation sample_paused();

    // Without pausing: `schedule` requests an upcoming frame, and `poll`, called each frame, returns a finished sample.
    bool can_sample_async() const;
    void schedule();
    std::optional<Observation> poll();
    void cancel();

private:
    struct PendingSample {
        int64_t frame;  // in which to read the labels
        std::shared_ptr<FrameCapture> capture;
        std::optional<Observation> obs;
    };

    std::shared_ptr<FrameCapture> capture_blocking(const EpisodeConfig& config, int frames_ahead);

    Scene& scene_;
    CaptureQueue& captures_;
    const Settings& settings_;
    bool colour_verified_ = false, depth_verified_ = false;

    int64_t frames_ = 0;
    std::deque<int64_t> leads_;  // recent values of script frames minus Presents
    std::deque<PendingSample> pending_;
    int misses_ = 0;
};

}  // namespace deepgtav
