#include "core/capture_queue.h"

#include <algorithm>

namespace deepgtav {

std::shared_ptr<FrameCapture> CaptureQueue::enqueue(int64_t present, bool colour, bool depth) {
    const std::lock_guard lock(mutex_);
    const auto unused = std::find_if(pool_.begin(), pool_.end(), [](const auto& p) { return p.use_count() == 1; });
    auto capture = unused == pool_.end() ? pool_.emplace_back(std::make_shared<FrameCapture>()) : *unused;
    capture->done = false;
    capture->present = last_requested_ = present;
    capture->needs_colour = colour;
    capture->needs_depth = depth;
    capture->error.clear();
    pending_.push_back(capture);
    return capture;
}

void CaptureQueue::cancel_pending() {
    const std::lock_guard lock(mutex_);
    pending_.clear();
}

std::shared_ptr<FrameCapture> CaptureQueue::on_present() {
    const std::lock_guard lock(mutex_);
    const int64_t next = ++present_count_ + 1;
    if (next > last_requested_ + kIdleFrames) pool_.clear();
    if (pending_.empty() || pending_.front()->present > next) return nullptr;
    std::shared_ptr<FrameCapture> capture = std::move(pending_.front());
    pending_.pop_front();
    capture->late = capture->present < next;
    return capture;
}

}  // namespace deepgtav
