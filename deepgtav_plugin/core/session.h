// The script thread's main loop: handles requests and schedules samples. docs/protocol.md has the rules.
#pragma once

#include "core/message_queue.h"
#include "core/sampler.h"

namespace deepgtav {

class Session {
public:
    Session(Game& game, MessageQueue& messages, CaptureQueue& captures, const Settings& settings,
            const RoadNetwork* roads);

    // Handles pending work, which may take many frames, then waits for the next frame.
    void run_frame();

    // Call it when a new game has restarted the script, which may interrupt any wait.
    void restart();

private:
    void after_frame();
    void handle_request(const Request& request);
    void start(Request request);
    void configure(Request request);
    void apply_config(const EpisodeConfig& config, const Request& request);
    void respawn(const EpisodeConfig& config, const Lane& lane, const std::vector<ActorChange>& actors);
    void recover();
    void apply_commands(const Request& request);
    void check_vehicle(Request& request);
    void stream();
    void send_paused_sample();
    void send(Observation obs);
    void stop();
    void abort_session(const std::string& error);

    Game& game_;
    MessageQueue& messages_;
    Scene scene_;
    Sampler sampler_;
    int client_id_ = 0, episode_ = 0, step_ = 0;
    double next_sample_at_ = 0;
    Interruption pending_interruption_ = Interruption::kNone;
};

}  // namespace deepgtav
