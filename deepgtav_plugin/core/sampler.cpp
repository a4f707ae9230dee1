#include "core/sampler.h"

#include <algorithm>

#include "core/log.h"

namespace deepgtav {
namespace {

constexpr double kTimeToDraw = 10;
constexpr size_t kLeadsKept = 30;
constexpr int kMostMisses = 30;
constexpr int64_t kLongestBooking = 60;  // frames

}  // namespace

void Sampler::count_frame() {
    leads_.push_back(++frames_ - shots_.presents());
    if (leads_.size() > kLeadsKept) leads_.pop_front();
}

std::shared_ptr<Shot> Sampler::shoot(const Plan& plan, int frames_ahead) {
    shots_.cancel_orders();
    auto shot = shots_.order(shots_.presents() + frames_ahead, plan.outputs[kColour], plan.wants_depth_buffer());
    colour_works_ = depth_works_ = false;
    scene_.wait_until([&] { return shot->done.load(); }, kTimeToDraw,
                      "dataset.frame: the game has drawn nothing for 10 s; it must be the Legacy edition, set to "
                      "DirectX 11, and not minimised");
    if (!shot->error.empty()) throw Refusal(shot->error);
    colour_works_ = shot->wants_colour;
    depth_works_ = shot->wants_depth;
    return shot;
}

void Sampler::check_pictures(const Plan& plan) {
    if (!scene_.running()) colour_works_ = depth_works_ = false;
    if ((plan.outputs[kColour] && !colour_works_) || (plan.wants_depth_buffer() && !depth_works_)) shoot(plan, 2);
}

Observation Sampler::take_still() {
    const Plan& plan = scene_.plan();
    std::vector<Picture> pictures(plan.cameras.size());
    scene_.set_paused(true);
    for (size_t camera = pictures.size(); camera-- > 0;) {  // ending on the first, which the player then sees
        if (!plan.wants_pictures()) {
            pictures[camera] = scene_.planned_picture(camera);
            continue;
        }
        scene_.show_camera(camera);
        const auto shot = shoot(plan, settings_.settle_frames + std::max(settings_.frame_lag, 0));
        pictures[camera] = scene_.drawn_picture();
        pictures[camera].shot = shot;
    }
    return scene_.observe(std::move(pictures));
}

bool Sampler::can_roll() const {
    return scene_.plan().wants_pictures() && scene_.plan().cameras.size() == 1 && misses_ < kMostMisses;
}

// The script reads the world as the previous frame left it, while that frame is being drawn: its picture is the next
// Present. Now and then the render thread wins the race and has presented it already, so the count of Presents is
// not read directly but worked out from the script's longest recent lead.
void Sampler::order() {
    const Plan& plan = scene_.plan();
    const int64_t frame = frames_ + 2, lead = *std::max_element(leads_.begin(), leads_.end());
    const int64_t present = frame - lead + 1 + settings_.frame_lag;
    bookings_.push_back({frame, shots_.order(present, plan.outputs[kColour], plan.wants_depth_buffer()), {}});
}

std::optional<Observation> Sampler::collect() {
    for (Booking& booking : bookings_) {
        if (booking.frame == frames_ && !booking.seen) booking.seen = scene_.observe({scene_.drawn_picture()});
    }
    if (bookings_.empty() || frames_ < bookings_.front().frame) return std::nullopt;
    const bool done = bookings_.front().shot->done;
    if (!done && frames_ < bookings_.front().frame + kLongestBooking) return std::nullopt;

    Booking booking = std::move(bookings_.front());
    bookings_.pop_front();
    if (done && !booking.shot->error.empty()) throw Refusal(booking.shot->error);
    if (done && booking.seen && !booking.shot->late) {
        misses_ = 0;
        booking.seen->pictures.front().shot = booking.shot;
        return std::move(booking.seen);
    }
    if (booking.seen) scene_.restore_collision(booking.seen->collision);
    if (++misses_ == kMostMisses)
        log_line("pictures do not keep step with the game's frames, so each sample now pauses it");
    return std::nullopt;
}

void Sampler::forget() {
    for (const Booking& booking : bookings_) {
        if (booking.seen) scene_.restore_collision(booking.seen->collision);
    }
    bookings_.clear();
    shots_.cancel_orders();
    misses_ = 0;
}

}  // namespace deepgtav
