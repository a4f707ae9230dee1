#include "core/mailbox.h"

namespace deepgtav {

constexpr size_t kMostRequests = 64;

void Mailbox::change_client() {
    const std::lock_guard lock(mutex_);
    ++client_;
    requests_.clear();
    replies_.clear();
    unsent_ = 0;
}

bool Mailbox::has_room() const {
    const std::lock_guard lock(mutex_);
    return requests_.size() < kMostRequests;
}

void Mailbox::push(Request request) {
    const std::lock_guard lock(mutex_);
    requests_.push_back(std::move(request));
}

std::optional<Reply> Mailbox::take_reply() {
    const std::lock_guard lock(mutex_);
    if (replies_.empty()) return std::nullopt;
    Reply reply = std::move(replies_.front());
    replies_.pop_front();
    return reply;
}

void Mailbox::reply_sent() {
    const std::lock_guard lock(mutex_);
    --unsent_;
}

bool Mailbox::withdraw_start() {
    const std::lock_guard lock(mutex_);
    if (requests_.empty() || requests_.front().kind != Request::kStart || requests_.front().protocol != 2) return false;
    requests_.pop_front();
    return true;
}

std::optional<Request> Mailbox::take_request(int client) {
    std::unique_lock lock(mutex_);
    if (client != client_ || requests_.empty()) return std::nullopt;
    const bool was_full = requests_.size() >= kMostRequests;
    Request request = std::move(requests_.front());
    requests_.pop_front();
    lock.unlock();
    if (was_full) wake_();
    return request;
}

void Mailbox::post(int client, Reply reply) {
    std::unique_lock lock(mutex_);
    if (client != client_) return;
    replies_.push_back(std::move(reply));
    ++unsent_;
    lock.unlock();
    wake_();
}

size_t Mailbox::unsent() const {
    const std::lock_guard lock(mutex_);
    return unsent_;
}

}  // namespace deepgtav
