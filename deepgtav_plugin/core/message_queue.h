// Requests and replies between the network and script threads. The lock is held only for a move.
#pragma once

#include "core/observation.h"

namespace deepgtav {

struct Reply {
    std::unique_ptr<Observation> sample;
    std::string error;
    bool close_connection = false;
};

class MessageQueue {
public:
    // `notify` wakes the network thread when there is a reply, or capacity for requests.
    explicit MessageQueue(std::function<void()> notify = [] {}) : notify_(std::move(notify)) {}

    // For the network thread.
    void reset_client();
    bool has_capacity() const;
    void push_request(Request request);
    std::optional<Reply> pop_reply();
    void on_reply_sent();
    int64_t heartbeat() const { return heartbeat_; }
    // Removes a version 2 Start from the head of the queue, so that it can be answered with an error.
    bool cancel_pending_start();

    // For the script thread. Calls with a stale client id are ignored.
    int client_id() const { return client_id_; }
    std::optional<Request> pop_request(int client_id);
    void push_reply(int client_id, Reply reply);
    size_t pending_replies() const;
    void send_heartbeat() { ++heartbeat_; }

private:
    std::function<void()> notify_;
    mutable std::mutex mutex_;
    std::atomic<int> client_id_ = 0;
    std::atomic<int64_t> heartbeat_ = 0;
    std::deque<Request> requests_;
    std::deque<Reply> replies_;
    size_t pending_replies_ = 0;
};

}  // namespace deepgtav
