#include "tests/game_fixture.h"

#include "stand_in/natives.h"
#include "tests/checks.h"
#include "windows/script_hook.h"

namespace {

deepgtav::GameFixture* current_fixture = nullptr;

}  // namespace

stand_in::World& stand_in::global_world() { return current_fixture->world; }

void stand_in::fail(const std::string& reason) {
    FAIL_CHECK(reason);
    std::abort();
}

extern "C" void scriptWait(uint32_t) { current_fixture->finish_frame(); }

namespace deepgtav {

std::string start_message(const std::string& scenario, const std::string& dataset, bool lockstep) {
    const auto with_default = [&](const std::string& key, const char* value) {
        return contains(scenario, key) ? "" : '"' + key + "\": " + value + ", ";
    };
    return R"({"start": {"protocol": 2, "lockstep": )" + std::string(lockstep ? "true" : "false") +
           R"(, "scenario": {)" + scenario + with_default("location", "[203, 0.1]") +
           with_default("vehicle", "\"blista\"") + R"("traffic": 0, "seed": 1}, "dataset": {)" + dataset + "}}}";
}

GameFixture::GameFixture(const ControlOffsets& offsets) : gta_(offsets) {
    current_fixture = this;
    stand_in::in_script = true;
}

GameFixture::~GameFixture() { current_fixture = nullptr; }

double GameFixture::FakeClockGame::wall_time() { return current_fixture->seconds(); }

void GameFixture::finish_frame() {
    if (renders) {  // the frame that was submitted before this run of the script
        const std::array<uint8_t, 4> texel{static_cast<uint8_t>(world.frames - world.quirks.lag)};
        if (pending_capture_) {
            pending_capture_->colour.copy({PixelFormat::kBgra8, 1, 1, 4, texel.data()});
            pending_capture_->done = true;
        }
        pending_capture_ = captures_.on_present();
    }
    world.step();
    camera_in_frame[static_cast<uint8_t>(world.frames)] = {
        world.rendered_camera.position.x, world.rendered_camera.position.y, world.rendered_camera.position.z};
    on_frame();
}

void GameFixture::run(int frames) {
    for (int i = 0; i < frames; ++i) session_.run_frame();
}

Reply GameFixture::next_reply() {
    for (int frames = 0; frames < 3000; ++frames) {
        if (auto reply = messages.pop_reply()) {
            messages.on_reply_sent();
            return std::move(*reply);
        }
        run(1);
    }
    return {nullptr, "no reply came"};
}

Reply GameFixture::request(std::string_view message, int protocol) {
    send(message, protocol);
    return next_reply();
}

Observation GameFixture::sample(std::string_view message) {
    const Reply reply = request(message);
    REQUIRE_MESSAGE(reply.sample, reply.error);
    return *reply.sample;
}

Observation GameFixture::drive(int steps, const Controls& commands) {
    std::ostringstream message;
    message << R"({"commands": {"throttle": )" << commands.throttle << R"(, "brake": )" << commands.brake
            << R"(, "steering": )" << commands.steering << (commands.reverse ? R"(, "reverse": true)" : "") << "}}";
    for (int step = 1; step < steps; ++step) sample(message.str());
    return sample(message.str());
}

}  // namespace deepgtav
