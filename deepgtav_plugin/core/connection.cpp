#include "core/connection.h"

#include "core/log.h"
#include "core/replies.h"

namespace deepgtav {
namespace {

constexpr double kTimeForToken = 10, kTimeForMessage = 10, kTimeForSilence = 300, kTimeForGoodbye = 2;
constexpr double kTimeForScript = 20;

}  // namespace

Connection::Connection(const Settings& settings, Mailbox& mailbox, uint32_t peer, double now)
    : settings_(settings),
      mailbox_(mailbox),
      peer_(address_text(peer)),
      admitted_(settings.trusts(peer)),
      opened_at_(now),
      message_begun_at_(now),
      progress_at_(now),
      heartbeat_at_(now) {
    mailbox_.change_client();
    log_line(peer_ + " connected");
}

Connection::~Connection() {
    mailbox_.change_client();
    log_line(peer_ + " disconnected");
}

void Connection::receive(std::string_view bytes, double now) {
    if (closing_) return;
    if (!reader_.has_bytes()) message_begun_at_ = now;
    reader_.feed(bytes);
    read_messages(now);
}

void Connection::update(double now) {
    read_messages(now);
    fetch_reply(now);
    check_deadlines(now);
}

void Connection::sent(size_t count, double now) {
    sent_ += count;
    progress_at_ = now;
    if (sent_ < stream_.size()) return;
    constexpr size_t kLargestKept = 1 << 24;
    stream_.clear();
    if (stream_.capacity() > kLargestKept) stream_.shrink_to_fit();
    sent_ = 0;
    if (sending_reply_ && !closing_) mailbox_.reply_sent();
    sending_reply_ = false;
}

void Connection::read_messages(double now) {
    try {
        while (!closing_ && mailbox_.has_room()) {
            const auto block = reader_.next();
            if (!block) return;
            pass_on(parse_request(*block, protocol_), now);
            message_begun_at_ = now;
        }
        message_begun_at_ = now;  // the wait is the script's, not the client's
    } catch (const Refusal& refusal) {
        close(refusal.what(), now);
    }
}

void Connection::pass_on(Request request, double now) {
    admitted_ = admitted_ || settings_.is_token(request.token);
    if (!admitted_) {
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
    if (!request.notes.empty()) log_line("taken as null: " + request.notes.front());
    if (request.protocol == 1 && !request.error.empty()) {
        log_line("dropped: " + request.error);
    } else {
        mailbox_.push(std::move(request));
    }
}

void Connection::fetch_reply(double now) {
    if (closing_ || !stream_.empty()) return;
    const auto reply = mailbox_.take_reply();
    if (!reply) return;
    progress_at_ = now;
    if (reply->hang_up) return close(reply->error, now);
    sending_reply_ = true;
    reply->sample ? append_sample(stream_, *reply->sample) : append_error(stream_, reply->error);
}

void Connection::check_deadlines(double now) {
    if (closing_) {
        expired_ = now - progress_at_ > kTimeForGoodbye;
    } else if (!admitted_ && now - opened_at_ > kTimeForToken) {
        close("token: none came within 10 s", now);
    } else if (reader_.has_bytes() && now - message_begun_at_ > kTimeForMessage) {
        close("message: it was not finished within 10 s", now);
    } else if (!started_ && now - opened_at_ > kTimeForSilence) {
        close("start: none came within 300 s", now);
    } else if (!stream_.empty() && now - progress_at_ > kTimeForSilence) {
        close("the client has read nothing for 300 s", now);
    } else if (heartbeat_ != mailbox_.heartbeat()) {
        heartbeat_ = mailbox_.heartbeat();
        heartbeat_at_ = now;
    } else if (now - heartbeat_at_ > kTimeForScript && mailbox_.withdraw_start()) {
        const std::string error = "start: the game is running no scripts; load story mode and leave the pause menu";
        log_line(error);
        progress_at_ = now;
        append_error(stream_, error);
    }
}

void Connection::close(const std::string& error, double now) {
    log_line("closing the connection: " + error);
    if (protocol_ == 2) append_error(stream_, error);
    closing_ = true;
    progress_at_ = now;
    mailbox_.change_client();
}

}  // namespace deepgtav
