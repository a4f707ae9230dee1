// Runs the plugin's script against the stand-in's world, in one thread and with a fake clock.
#pragma once

#include "core/session.h"
#include "stand_in/world.h"
#include "windows/gta.h"

namespace deepgtav {

constexpr const char* kCoast = R"({"commands": {}})";

// A Start on the ring at (202.75, 0), heading north. Each of the scenario's keys ends with a comma.
std::string start_message(const std::string& scenario = "", const std::string& dataset = "", bool lockstep = true);

class GameFixture {
public:
    explicit GameFixture(const ControlOffsets& offsets = {0x92C, 0x930, 0x924});
    ~GameFixture();

    // Sends a message, and runs the game until there is a reply.
    Reply request(std::string_view message, int protocol = 2);
    Observation sample(std::string_view message);
    Observation drive(int steps, const Controls& commands = {});
    Reply next_reply();
    void send(std::string_view message, int protocol = 2) { messages.push_request(parse_request(message, protocol)); }
    void run(int frames);
    double seconds() const { return world.frames * stand_in::World::kFrameTime; }

    // Implements scriptWait. An image is one texel, whose blue channel is its frame number.
    void finish_frame();

    stand_in::World world;
    bool renders = true;
    std::function<void()> on_frame = [] {};
    std::map<uint8_t, Vec3> camera_in_frame;
    Settings settings;
    MessageQueue messages;

private:
    struct FakeClockGame : GtaGame {
        using GtaGame::GtaGame;
        double wall_time() override;
    };

    FakeClockGame gta_;
    CaptureQueue captures_;
    Session session_{gta_, messages, captures_, settings, nullptr};
    std::shared_ptr<FrameCapture> pending_capture_;
};

}  // namespace deepgtav
