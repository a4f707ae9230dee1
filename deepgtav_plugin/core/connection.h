// One client's buffers, authentication and timeouts, without the socket. Times are seconds on a steady clock.
#pragma once

#include "core/framing.h"
#include "core/message_queue.h"
#include "core/settings.h"

namespace deepgtav {

class Connection {
public:
    Connection(const Settings& settings, MessageQueue& messages, uint32_t peer, double now);
    ~Connection();
    Connection(const Connection&) = delete;
    Connection& operator=(const Connection&) = delete;

    // False while the request queue is full, so that TCP applies backpressure.
    bool can_receive() const { return closing_ || messages_.has_capacity(); }
    void receive(std::string_view bytes, double now);

    // Dispatches requests, serialises replies and checks the deadlines. Call it often.
    void update(double now);
    std::string_view outgoing() const { return std::string_view(send_buffer_).substr(bytes_sent_); }
    size_t reply_size() const { return send_buffer_.size(); }
    void on_sent(size_t count, double now);

    // An active client excludes others. One that is unauthenticated or closing does not.
    bool is_active() const { return authenticated_ && !closing_; }
    bool can_shut_down() const { return closing_ && outgoing().empty(); }
    bool expired() const { return expired_; }

private:
    void read_messages(double now);
    void dispatch(Request request, double now);
    void fetch_reply(double now);
    void check_deadlines(double now);
    void close(const std::string& error, double now);

    const Settings& settings_;
    MessageQueue& messages_;
    std::string peer_;
    bool authenticated_, started_ = false, closing_ = false, expired_ = false;
    int protocol_ = 1;

    BlockReader reader_;
    std::string send_buffer_;
    size_t bytes_sent_ = 0;
    bool sending_reply_ = false;

    double opened_at_, message_started_at_, progress_at_, heartbeat_at_;
    int64_t heartbeat_ = -1;
};

}  // namespace deepgtav
