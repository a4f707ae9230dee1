#include "core/shots.h"

#include <algorithm>

namespace deepgtav {

std::shared_ptr<Shot> Shots::order(int64_t present, bool colour, bool depth) {
    const std::lock_guard lock(mutex_);
    const auto spare = std::find_if(pool_.begin(), pool_.end(), [](const auto& shot) { return shot.use_count() == 1; });
    std::shared_ptr<Shot> shot = spare == pool_.end() ? pool_.emplace_back(std::make_shared<Shot>()) : *spare;
    shot->done = false;
    shot->present = last_ordered_ = present;
    shot->wants_colour = colour;
    shot->wants_depth = depth;
    shot->error.clear();
    orders_.push_back(shot);
    return shot;
}

void Shots::cancel_orders() {
    const std::lock_guard lock(mutex_);
    orders_.clear();
}

std::shared_ptr<Shot> Shots::count_present() {
    constexpr int64_t kIdleFrames = 600;
    const std::lock_guard lock(mutex_);
    const int64_t next = ++presents_ + 1;
    if (next > last_ordered_ + kIdleFrames) pool_.clear();
    if (orders_.empty() || orders_.front()->present > next) return nullptr;
    std::shared_ptr<Shot> shot = std::move(orders_.front());
    orders_.pop_front();
    shot->late = shot->present < next;
    return shot;
}

}  // namespace deepgtav
