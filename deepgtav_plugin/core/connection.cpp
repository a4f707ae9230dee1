#include "core/connection.h"

#include "core/log.h"
#include "core/replies.h"
#include "core/text.h"

namespace deepgtav {
namespace {

constexpr int kTokenTimeout = 10, kMessageTimeout = 10, kIdleTimeout = 300, kCloseTimeout = 2, kHeartbeatTimeout = 20;

}  // namespace

Connection::Connection(const Settings& settings, MessageQueue& messages, uint32_t peer, double now)
    : settings_(settings),
      messages_(messages),
      peer_(format_address(peer)),
      authenticated_(settings.is_allowed(peer)),
      opened_at_(now),
      message_started_at_(now),
      progress_at_(now),
      heartbeat_at_(now) {
    messages_.reset_client();
    log_line(peer_ + " connected");
}

Connection::~Connection() {
    messages_.reset_client();
    log_line(peer_ + " disconnected");
}

void Connection::receive(std::string_view bytes, double now) {
    if (closing_) return;
    if (!reader_.has_bytes()) message_started_at_ = now;
    reader_.feed(bytes);
    read_messages(now);
}

void Connection::update(double now) {
    read_messages(now);
    fetch_reply(now);
    check_deadlines(now);
}

void Connection::on_sent(size_t count, double now) {
    bytes_sent_ += count;
    progress_at_ = now;
    if (bytes_sent_ < send_buffer_.size()) return;
    constexpr size_t kMaxRetainedBytes = 1 << 24;
    send_buffer_.clear();
    if (send_buffer_.capacity() > kMaxRetainedBytes) send_buffer_.shrink_to_fit();
    bytes_sent_ = 0;
    if (sending_reply_ && !closing_) messages_.on_reply_sent();
    sending_reply_ = false;
}

void Connection::read_messages(double now) {
    try {
        while (!closing_ && messages_.has_capacity()) {
            const auto block = reader_.next();
            if (!block) return;
            dispatch(parse_request(*block, protocol_), now);
            message_started_at_ = now;
        }
        message_started_at_ = now;  // backpressure must not count against the client's timeout
    } catch (const UserError& error) {
        close(error.what(), now);
    }
}

void Connection::dispatch(Request request, double now) {
    authenticated_ = authenticated_ || settings_.token_matches(request.token);
    if (!authenticated_) {
        protocol_ = request.protocol;
        close(settings_.token.empty() ? "token: the game has none, and " + peer_ + " is not on its allow list"
                                      : "token: expected the one in the game's DeepGTAV.ini",
              now);
        return;
    }
    if (request.kind == Request::kStart && request.error.empty()) {
        protocol_ = request.protocol;
        started_ = true;
    }
    if (!request.warnings.empty()) log_line("taken as null: " + request.warnings.front());
    if (request.protocol == 1 && !request.error.empty()) {
        log_line("dropped: " + request.error);
    } else {
        messages_.push_request(std::move(request));
    }
}

void Connection::fetch_reply(double now) {
    if (closing_ || !send_buffer_.empty()) return;
    const auto reply = messages_.pop_reply();
    if (!reply) return;
    progress_at_ = now;
    if (reply->close_connection) return close(reply->error, now);
    sending_reply_ = true;
    reply->sample ? append_sample(send_buffer_, *reply->sample) : append_error(send_buffer_, reply->error);
}

void Connection::check_deadlines(double now) {
    if (closing_) {
        expired_ = now - progress_at_ > kCloseTimeout;
    } else if (!authenticated_ && now - opened_at_ > kTokenTimeout) {
        close("token: none came within " + format_seconds(kTokenTimeout), now);
    } else if (reader_.has_bytes() && now - message_started_at_ > kMessageTimeout) {
        close("message: it was not finished within " + format_seconds(kMessageTimeout), now);
    } else if (!started_ && now - opened_at_ > kIdleTimeout) {
        close("start: none came within " + format_seconds(kIdleTimeout), now);
    } else if (!send_buffer_.empty() && now - progress_at_ > kIdleTimeout) {
        close("the client has read nothing for " + format_seconds(kIdleTimeout), now);
    } else if (heartbeat_ != messages_.heartbeat()) {
        heartbeat_ = messages_.heartbeat();
        heartbeat_at_ = now;
    } else if (now - heartbeat_at_ > kHeartbeatTimeout && messages_.cancel_pending_start()) {
        const std::string error = "start: the game is running no scripts; load story mode and leave the pause menu";
        log_line(error);
        progress_at_ = now;
        append_error(send_buffer_, error);
    }
}

void Connection::close(const std::string& error, double now) {
    log_line("closing the connection: " + error);
    if (protocol_ == 2) append_error(send_buffer_, error);
    closing_ = true;
    progress_at_ = now;
    messages_.reset_client();
}

}  // namespace deepgtav
