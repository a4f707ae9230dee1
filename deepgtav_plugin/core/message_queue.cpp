#include "core/message_queue.h"

namespace deepgtav {

constexpr size_t kMaxRequests = 64;

void MessageQueue::reset_client() {
    const std::lock_guard lock(mutex_);
    ++client_id_;
    requests_.clear();
    replies_.clear();
    pending_replies_ = 0;
}

bool MessageQueue::has_capacity() const {
    const std::lock_guard lock(mutex_);
    return requests_.size() < kMaxRequests;
}

void MessageQueue::push_request(Request request) {
    const std::lock_guard lock(mutex_);
    requests_.push_back(std::move(request));
}

std::optional<Reply> MessageQueue::pop_reply() {
    const std::lock_guard lock(mutex_);
    if (replies_.empty()) return std::nullopt;
    Reply reply = std::move(replies_.front());
    replies_.pop_front();
    return reply;
}

void MessageQueue::on_reply_sent() {
    const std::lock_guard lock(mutex_);
    --pending_replies_;
}

bool MessageQueue::cancel_pending_start() {
    const std::lock_guard lock(mutex_);
    if (requests_.empty() || requests_.front().kind != Request::kStart || requests_.front().protocol != 2) return false;
    requests_.pop_front();
    return true;
}

std::optional<Request> MessageQueue::pop_request(int client_id) {
    std::unique_lock lock(mutex_);
    if (client_id != client_id_ || requests_.empty()) return std::nullopt;
    const bool was_full = requests_.size() >= kMaxRequests;
    Request request = std::move(requests_.front());
    requests_.pop_front();
    lock.unlock();
    if (was_full) notify_();
    return request;
}

void MessageQueue::push_reply(int client_id, Reply reply) {
    std::unique_lock lock(mutex_);
    if (client_id != client_id_) return;
    replies_.push_back(std::move(reply));
    ++pending_replies_;
    lock.unlock();
    notify_();
}

size_t MessageQueue::pending_replies() const {
    const std::lock_guard lock(mutex_);
    return pending_replies_;
}

}  // namespace deepgtav
