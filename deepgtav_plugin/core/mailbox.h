// All that passes between the network's thread and the script's. No call holds the lock for longer than a move takes.
#pragma once

#include "core/observation.h"

namespace deepgtav {

struct Reply {
    std::unique_ptr<Observation> sample;
    std::string error;
    bool hang_up = false;
};

class Mailbox {
public:
    // `wake` tells the network's thread that there is a reply, or room for requests.
    explicit Mailbox(std::function<void()> wake = [] {}) : wake_(std::move(wake)) {}

    // For the network's thread.
    void change_client();
    bool has_room() const;
    void push(Request request);
    std::optional<Reply> take_reply();
    void reply_sent();
    int64_t heartbeat() const { return heartbeat_; }
    // Takes back a version 2 Start that is next in line, so that it can be refused.
    bool withdraw_start();

    // For the script's thread. What it says of a client that has gone is ignored.
    int client() const { return client_; }
    std::optional<Request> take_request(int client);
    void post(int client, Reply reply);
    size_t unsent() const;
    void beat() { ++heartbeat_; }

private:
    std::function<void()> wake_;
    mutable std::mutex mutex_;
    std::atomic<int> client_ = 0;
    std::atomic<int64_t> heartbeat_ = 0;
    std::deque<Request> requests_;
    std::deque<Reply> replies_;
    size_t unsent_ = 0;
};

}  // namespace deepgtav
