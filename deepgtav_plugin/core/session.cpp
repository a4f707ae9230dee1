#include "core/session.h"

#include <algorithm>
#include <utility>

#include "core/log.h"

namespace deepgtav {
namespace {

constexpr size_t kMaxPendingReplies = 2, kMaxPendingErrors = 64;
constexpr const char* kOnlineError = "start: the game is in an online session; the plugin works in story mode only";

struct ClientDisconnected {};
struct WentOnline {};

std::string describe(const EpisodeConfig& config) {
    return "protocol " + std::to_string(config.protocol) + (config.lockstep ? " in lockstep, " : ", ") +
           config.vehicle + ", " + config.weather + ", seed " + std::to_string(config.seed) + ", " +
           std::to_string(config.cameras.size()) + " camera(s) at " + std::to_string(config.rate) + " Hz";
}

}  // namespace

Session::Session(Game& game, MessageQueue& messages, CaptureQueue& captures, const Settings& settings,
                 const RoadNetwork* roads)
    : game_(game),
      messages_(messages),
      scene_(game, settings, roads, [this] { after_frame(); }),
      sampler_(scene_, captures, settings) {}

void Session::run_frame() {
    try {
        scene_.tick();
        if (scene_.running() && !scene_.config().lockstep) stream();
        // Bounds the replies queued for a client that does not read. Free-running, only errors are replies.
        while (messages_.pending_replies() < (scene_.config().lockstep ? kMaxPendingReplies : kMaxPendingErrors)) {
            const auto request = messages_.pop_request(client_id_);
            if (!request) break;
            handle_request(*request);
        }
    } catch (const ClientDisconnected&) {
        stop();
        client_id_ = messages_.client_id();
        episode_ = 0;
    } catch (const WentOnline&) {
        abort_session(kOnlineError);
    } catch (const std::exception& error) {
        abort_session(error.what());
    }
}

void Session::restart() {
    if (scene_.running() || episode_ > 0) abort_session("the game has loaded another save; connect again");
}

void Session::after_frame() {
    messages_.send_heartbeat();
    sampler_.on_frame();
    if (messages_.client_id() != client_id_) throw ClientDisconnected{};
    if (scene_.running() && game_.is_online()) throw WentOnline{};
}

void Session::handle_request(const Request& request) {
    try {
        if (!request.error.empty()) throw UserError(request.error);
        if (request.kind == Request::kStart) start(request);
        if (request.kind == Request::kConfig) configure(request);
        if (request.kind == Request::kCommands) apply_commands(request);
        if (request.kind == Request::kStop) stop();
    } catch (const UserError& error) {
        if (request.protocol == 1) throw;  // version 1 has no error reply, so the client would hang
        game_.release_models();
        log_line(std::string("refused: ") + error.what());
        messages_.push_reply(client_id_, {nullptr, error.what()});
    }
    if (scene_.running()) scene_.set_paused(scene_.config().lockstep);
}

void Session::start(Request request) {
    if (scene_.running() && request.protocol == 1) return log_line("ignored a Start while running");
    if (!scene_.running() && !game_.is_online()) scene_.wait_until_playable();
    if (game_.is_online()) throw UserError(kOnlineError);
    check_vehicle(request);
    const auto fallback_seed = static_cast<uint32_t>(static_cast<uint64_t>(game_.wall_time() * 1e6));
    apply_config(initial_config(request, fallback_seed), request);
}

void Session::configure(Request request) {
    if (!scene_.running()) {
        if (request.protocol == 2) throw UserError("config: expected a Start first");
        return log_line("ignored a Config before Start");
    }
    check_vehicle(request);
    apply_config(updated_config(scene_.config(), request), request);
}

void Session::check_vehicle(Request& request) {
    std::optional<std::string>& name = request.scenario.vehicle;
    if (!name || game_.model_kind(resolve_model(*name)) == Game::kVehicleModel) return;
    const std::string error =
        "scenario.vehicle: expected one of the game's vehicles, such as blista, got \"" + *name + '"';
    if (request.protocol == 2) throw UserError(error);
    log_line("taken as null: " + error);
    name.reset();
}

void Session::apply_config(const EpisodeConfig& config, const Request& request) {
    sampler_.cancel();
    const auto lane = scene_.prepare(config, request.scenario.actors, request.respawn);
    sampler_.check_capture(config);
    if (game_.is_online()) throw WentOnline{};
    try {
        if (lane) {
            pending_interruption_ = Interruption::kNone;
            respawn(config, *lane, request.scenario.actors);
        } else {
            scene_.reconfigure(config, request);
        }
    } catch (const UserError&) {
        stop();  // the scene is half built
        throw;
    }
    next_sample_at_ = game_.wall_time();
    if (config.lockstep) send_paused_sample();
}

void Session::respawn(const EpisodeConfig& config, const Lane& lane, const std::vector<ActorChange>& actors) {
    if (config.protocol == 2) scene_.set_controls({});
    scene_.respawn(config, lane, actors);
    step_ = 0;
    log_line("episode " + std::to_string(++episode_) + ": " + describe(config));
}

// Restarts the episode, as an empty Config would.
void Session::recover() {
    const EpisodeConfig config = scene_.config();
    pending_interruption_ = scene_.interruption();
    sampler_.cancel();
    try {
        scene_.wait_until_playable();
        if (const auto lane = scene_.prepare(config, {}, true)) respawn(config, *lane, {});
    } catch (const UserError&) {
        stop();
        throw;
    }
}

void Session::apply_commands(const Request& request) {
    if (!scene_.running() && request.protocol == 2) throw UserError("commands: expected a Start first");
    scene_.set_controls(request.commands);
    if (!scene_.running() || !scene_.config().lockstep) return;
    scene_.advance(1.0 / scene_.config().rate);
    ++step_;
    send_paused_sample();
}

void Session::stream() {
    // A sample taken while an earlier one is still queued would be stale when read.
    const bool client_is_behind = messages_.pending_replies() > 0;
    const int rate = scene_.config().rate;
    if (scene_.interruption() != Interruption::kNone) {
        rate == 0 ? recover() : send_paused_sample();
        return scene_.set_paused(false);
    }
    if (auto obs = sampler_.poll()) send(std::move(*obs));
    const double now = game_.wall_time();
    if (rate == 0 || now < next_sample_at_ || client_is_behind) return;
    next_sample_at_ = std::max(next_sample_at_ + 1.0 / rate, now);
    if (sampler_.can_sample_async()) return sampler_.schedule();
    send_paused_sample();
    scene_.set_paused(false);
}

// No sample shows an interruption: the first sample of a new episode is sent instead.
void Session::send_paused_sample() {
    constexpr int kMaxRecoveries = 3;
    for (int recoveries = 0;; ++recoveries) {
        if (scene_.interruption() == Interruption::kNone) {
            Observation obs = sampler_.sample_paused();
            scene_.check_interruption();  // moving the camera has lifted the pause
            if (scene_.interruption() == Interruption::kNone) return send(std::move(obs));
        }
        if (recoveries == kMaxRecoveries) {
            const std::string cause(name_of(scene_.interruption()));
            stop();
            throw UserError("the game interrupts every episode here as it begins (" + cause +
                            "); try another location");
        }
        recover();
    }
}

void Session::send(Observation obs) {
    obs.interrupted = std::exchange(pending_interruption_, Interruption::kNone);
    obs.episode = episode_;
    obs.step = obs.config.lockstep ? step_ : step_++;
    messages_.push_reply(client_id_, {std::make_unique<Observation>(std::move(obs)), {}});
}

void Session::stop() {
    sampler_.cancel();
    scene_.stop();
}

void Session::abort_session(const std::string& error) {
    stop();
    messages_.push_reply(client_id_, {nullptr, error, true});
}

}  // namespace deepgtav
