#include "core/sampler.h"

#include <algorithm>

#include "core/log.h"
#include "core/text.h"

namespace deepgtav {
namespace {

constexpr int kRenderTimeout = 10;
constexpr size_t kLeadWindow = 30;
constexpr int kMaxMisses = 30;
constexpr int64_t kMaxPendingFrames = 60;

}  // namespace

void Sampler::on_frame() {
    leads_.push_back(++frames_ - captures_.present_count());
    if (leads_.size() > kLeadWindow) leads_.pop_front();
}

std::shared_ptr<FrameCapture> Sampler::capture_blocking(const EpisodeConfig& config, int frames_ahead) {
    captures_.cancel_pending();
    auto capture = captures_.enqueue(captures_.present_count() + frames_ahead, config.outputs[kColour],
                                     config.needs_depth_buffer());
    colour_verified_ = depth_verified_ = false;
    scene_.wait_until([&] { return capture->done.load(); }, kRenderTimeout,
                      "dataset.frame: the game has drawn nothing for " + format_seconds(kRenderTimeout) +
                          "; it must be the Legacy edition, set to DirectX 11, and not minimised");
    if (!capture->error.empty()) throw UserError(capture->error);
    colour_verified_ = capture->needs_colour;
    depth_verified_ = capture->needs_depth;
    return capture;
}

void Sampler::check_capture(const EpisodeConfig& config) {
    if (!scene_.running()) colour_verified_ = depth_verified_ = false;
    if ((config.outputs[kColour] && !colour_verified_) || (config.needs_depth_buffer() && !depth_verified_))
        capture_blocking(config, 2);
}

Observation Sampler::sample_paused() {
    const EpisodeConfig& config = scene_.config();
    std::vector<CameraImage> images(config.cameras.size());
    scene_.set_paused(true);
    for (size_t camera = images.size(); camera-- > 0;) {  // ends on the first, which stays on screen
        if (!config.needs_images()) {
            images[camera] = scene_.expected_image(camera);
            continue;
        }
        scene_.select_camera(camera);
        const auto capture = capture_blocking(config, settings_.settle_frames + std::max(settings_.frame_lag, 0));
        images[camera] = scene_.rendered_image();
        images[camera].capture = capture;
    }
    return scene_.observe(std::move(images));
}

bool Sampler::can_sample_async() const {
    return scene_.config().needs_images() && scene_.config().cameras.size() == 1 && misses_ < kMaxMisses;
}

// The script reads the state that the previous frame left, while that frame is being rendered: its image is the next
// Present. Sometimes the render thread wins the race and has presented it already, so the Present count is derived from
// the script's largest recent lead, not read directly.
void Sampler::schedule() {
    const EpisodeConfig& config = scene_.config();
    const int64_t frame = frames_ + 2, lead = *std::max_element(leads_.begin(), leads_.end());
    const int64_t present = frame - lead + 1 + settings_.frame_lag;
    pending_.push_back({frame, captures_.enqueue(present, config.outputs[kColour], config.needs_depth_buffer()), {}});
}

std::optional<Observation> Sampler::poll() {
    for (PendingSample& pending : pending_) {
        if (pending.frame == frames_ && !pending.obs) pending.obs = scene_.observe({scene_.rendered_image()});
    }
    if (pending_.empty() || frames_ < pending_.front().frame) return std::nullopt;
    const bool done = pending_.front().capture->done;
    if (!done && frames_ < pending_.front().frame + kMaxPendingFrames) return std::nullopt;

    PendingSample pending = std::move(pending_.front());
    pending_.pop_front();
    if (done && !pending.capture->error.empty()) throw UserError(pending.capture->error);
    if (done && pending.obs && !pending.capture->late) {
        misses_ = 0;
        pending.obs->images.front().capture = pending.capture;
        return std::move(pending.obs);
    }
    if (pending.obs) scene_.restore_collision(pending.obs->collision);
    if (++misses_ == kMaxMisses)
        log_line("pictures do not keep step with the game's frames, so each sample now pauses it");
    return std::nullopt;
}

void Sampler::cancel() {
    for (const PendingSample& pending : pending_) {
        if (pending.obs) scene_.restore_collision(pending.obs->collision);
    }
    pending_.clear();
    captures_.cancel_pending();
    misses_ = 0;
}

}  // namespace deepgtav
