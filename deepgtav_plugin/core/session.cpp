#include "core/session.h"

#include <algorithm>

#include "core/log.h"

namespace deepgtav {
namespace {

constexpr double kTimeToLoad = 60;
constexpr size_t kMostUnsent = 2, kMostUnsentErrors = 64;
constexpr const char* kOnlineError = "start: the game is in an online session; the plugin works in story mode only";

struct ClientLeft {};
struct WentOnline {};

std::string summary(const Plan& plan) {
    return "protocol " + std::to_string(plan.protocol) + (plan.lockstep ? " in lockstep, " : ", ") + plan.vehicle +
           ", " + plan.weather + ", seed " + std::to_string(plan.seed) + ", " + std::to_string(plan.cameras.size()) +
           " camera(s) at " + std::to_string(plan.rate) + " Hz";
}

}  // namespace

Session::Session(Game& game, Mailbox& mailbox, Shots& shots, const Settings& settings, const RoadNetwork* roads)
    : game_(game),
      mailbox_(mailbox),
      scene_(game, roads, [this] { after_frame(); }),
      sampler_(scene_, shots, settings) {}

void Session::run_frame() {
    try {
        scene_.frame();
        if (scene_.running() && !scene_.plan().lockstep) stream();
        // Replies must not pile up for a client that does not read. Free-running, only errors are replies.
        while (mailbox_.unsent() < (scene_.plan().lockstep ? kMostUnsent : kMostUnsentErrors)) {
            const auto request = mailbox_.take_request(client_);
            if (!request) break;
            answer(*request);
        }
    } catch (const ClientLeft&) {
        stop();
        client_ = mailbox_.client();
        episode_ = 0;
    } catch (const WentOnline&) {
        abandon(kOnlineError);
    } catch (const std::exception& error) {
        abandon(error.what());
    }
}

void Session::restart() {
    if (scene_.running() || episode_ > 0) abandon("the game has loaded another save; connect again");
}

void Session::after_frame() {
    mailbox_.beat();
    sampler_.count_frame();
    if (mailbox_.client() != client_) throw ClientLeft{};
    if (scene_.running() && game_.status() == Game::kOnline) throw WentOnline{};
}

void Session::answer(const Request& request) {
    try {
        if (!request.error.empty()) throw Refusal(request.error);
        if (request.kind == Request::kStart) start(request);
        if (request.kind == Request::kConfig) configure(request);
        if (request.kind == Request::kCommands) command(request);
        if (request.kind == Request::kStop) stop();
    } catch (const Refusal& refusal) {
        if (request.protocol == 1) throw;  // it has no error reply, and would wait for ever
        game_.release_models();
        log_line(std::string("refused: ") + refusal.what());
        mailbox_.post(client_, {nullptr, refusal.what()});
    }
    if (scene_.running()) scene_.set_paused(scene_.plan().lockstep);
}

void Session::start(Request request) {
    if (scene_.running() && request.protocol == 1) return log_line("ignored a Start while running");
    scene_.wait_until([&] { return game_.status() != Game::kBusy; }, kTimeToLoad,
                      "start: the game has been loading for 60 s; load story mode first");
    if (game_.status() == Game::kOnline) throw Refusal(kOnlineError);
    check_vehicle(request);
    const auto entropy = static_cast<uint32_t>(static_cast<uint64_t>(game_.wall_time() * 1e6));
    build(plan_from_start(request, entropy), request);
}

void Session::configure(Request request) {
    if (!scene_.running()) {
        if (request.protocol == 2) throw Refusal("config: expected a Start first");
        return log_line("ignored a Config before Start");
    }
    check_vehicle(request);
    build(plan_after_config(scene_.plan(), request), request);
}

void Session::check_vehicle(Request& request) {
    std::optional<std::string>& name = request.scenario.vehicle;
    if (!name || game_.model_kind(game_model(*name)) == Game::kVehicleModel) return;
    const std::string error =
        "scenario.vehicle: expected one of the game's vehicles, such as blista, got \"" + *name + '"';
    if (request.protocol == 2) throw Refusal(error);
    log_line("taken as null: " + error);
    name.reset();
}

void Session::build(const Plan& plan, const Request& request) {
    sampler_.forget();
    const auto lane = scene_.prepare(plan, request.scenario.actors, request.respawn);
    sampler_.check_pictures(plan);
    if (game_.status() == Game::kOnline) throw WentOnline{};
    try {
        if (lane) {
            if (plan.protocol == 2) scene_.set_controls({});
            scene_.respawn(plan, *lane, request.scenario.actors);
            step_ = 0;
            log_line("episode " + std::to_string(++episode_) + ": " + summary(plan));
        } else {
            scene_.change(plan, request);
        }
    } catch (const Refusal&) {
        stop();  // the scene is half built
        throw;
    }
    next_sample_at_ = game_.wall_time();
    if (plan.lockstep) send(sampler_.take_still());
}

void Session::command(const Request& request) {
    if (!scene_.running() && request.protocol == 2) throw Refusal("commands: expected a Start first");
    scene_.set_controls(request.commands);
    if (!scene_.running() || !scene_.plan().lockstep) return;
    scene_.advance(1.0 / scene_.plan().rate);
    ++step_;
    send(sampler_.take_still());
}

void Session::stream() {
    if (auto seen = sampler_.collect()) send(std::move(*seen));
    const int rate = scene_.plan().rate;
    const double now = game_.wall_time();
    // The sample posted just now cannot have left yet, so only one before it counts as waiting.
    if (rate == 0 || now < next_sample_at_ || mailbox_.unsent() >= kMostUnsent) return;
    next_sample_at_ = std::max(next_sample_at_ + 1.0 / rate, now);
    if (sampler_.can_roll()) return sampler_.order();
    send(sampler_.take_still());
    scene_.set_paused(false);
}

void Session::send(Observation seen) {
    seen.episode = episode_;
    seen.step = seen.plan.lockstep ? step_ : step_++;
    mailbox_.post(client_, {std::make_unique<Observation>(std::move(seen)), {}});
}

void Session::stop() {
    sampler_.forget();
    scene_.end();
}

void Session::abandon(const std::string& error) {
    stop();
    mailbox_.post(client_, {nullptr, error, true});
}

}  // namespace deepgtav
