// The game loop. Scripts run, the world steps, and the render thread draws that frame during the next one.
//
// Each line on standard input is a command, and is answered with the game's state as a line of JSON. A command is
// NAME=NUMBER for a quirk, NAME=default, `crowd=N`, `death`, `arrest`, `cutscene`, `phone_call`, `new_game` or
// `report`. The end of the input ends the game.
#include <windows.h>

#include <chrono>
#include <condition_variable>
#include <cstdio>
#include <mutex>
#include <thread>

#include "stand_in/host/renderer.h"
#include "stand_in/host/scripts.h"
#include "stand_in/natives.h"

namespace stand_in {
namespace {

using Clock = std::chrono::steady_clock;

// The other threads are not stopped first: they are in the middle of Direct3D and of the plugin.
[[noreturn]] void quit(int status) {
    std::fflush(nullptr);
    TerminateProcess(GetCurrentProcess(), status);
    std::abort();
}

// The processor time of this thread. Wine's own counts in steps of 10 ms, so this asks Linux's clock_gettime.
double thread_seconds() {
    constexpr int64_t kThreadClock = 3;
    int64_t call = 228;
    std::array<int64_t, 2> time{};
    asm volatile("syscall" : "+a"(call) : "D"(kThreadClock), "S"(time.data()) : "rcx", "r11", "memory");
    return time[0] + time[1] * 1e-9;
}

// A blocking channel of capacity 1.
template <class T>
class Channel {
public:
    void put(T item) {
        std::unique_lock lock(mutex_);
        changed_.wait(lock, [&] { return !item_; });
        item_ = std::move(item);
        changed_.notify_all();
    }
    // The next `put` blocks until `consume` has returned.
    template <class Consumer>
    void take(bool wait, Consumer consume) {
        std::unique_lock lock(mutex_);
        changed_.wait(lock, [&] { return item_ || !wait; });
        if (!item_) return;
        consume(*item_);
        item_.reset();
        changed_.notify_all();
    }

private:
    std::mutex mutex_;
    std::condition_variable changed_;
    std::optional<T> item_;
};

Channel<std::string> commands;
Channel<std::pair<DrawList, Quirks>> frames;

void read_commands() {
    for (char line[256]; std::fgets(line, sizeof line, stdin);) commands.put({line, std::strcspn(line, "\r\n")});
    quit(0);
}

void render() {
    Renderer renderer;
    for (;;) frames.take(true, [&](auto& frame) { renderer.render_frame(std::move(frame.first), frame.second); });
}

void execute(const std::string& command) {
    static const std::map<std::string, Event> events = {{"death", Event::kDeath},
                                                        {"arrest", Event::kArrest},
                                                        {"cutscene", Event::kCutscene},
                                                        {"phone_call", Event::kPhoneCall}};
    World& world = global_world();
    const std::string name = command.substr(0, command.find('='));
    const int value = name == command ? 1 : std::atoi(command.c_str() + name.size() + 1);
    if (int* quirk = world.quirks.find(name)) {
        *quirk = command == name + "=default" ? *Quirks().find(name) : value;
    } else if (events.count(name)) {
        world.begin(events.at(name));
    } else if (name == "crowd") {
        world.spawn_crowd(value);
    } else if (name == "new_game") {
        const Quirks kept = world.quirks;
        restart_scripts();
        world = World();
        world.quirks = kept;
    } else if (name != "report") {
        fail("unknown order " + command);
    }
}

}  // namespace

World& global_world() {
    static World world;
    return world;
}

void fail(const std::string& reason) {
    std::fprintf(stderr, "The stand-in failed: %s\n", reason.c_str());
    quit(1);
}

// The arguments are the plugin's file, then commands.
extern "C" void run_stand_in(int count, char** arguments) {
    constexpr double kMinFrameTime = 1.0 / 60;
    if (count < 1) fail("no plugin was named");
    for (int i = 1; i < count; ++i) execute(arguments[i]);
    if (!LoadLibraryA(arguments[0])) fail("Windows error " + std::to_string(GetLastError()) + " on loading the plugin");
    std::thread(read_commands).detach();
    std::thread(render).detach();

    World& world = global_world();
    double script_seconds = 0;
    for (;;) {
        const Clock::time_point frame_start = Clock::now();
        if (world.quirks.timed) script_seconds -= thread_seconds();
        run_scripts();
        if (world.quirks.timed) script_seconds += thread_seconds();
        commands.take(false, [&](const std::string& command) {
            execute(command);
            std::printf(R"({"game": {%s}, "frames": %lld, )", world.report().c_str(), world.frames);
            std::printf(R"("native_calls": %lld, "native_seconds": %.6f, "script_seconds": %.6f})", native_calls,
                        native_seconds, script_seconds);
            std::puts("");
            std::fflush(stdout);
        });
        const double seconds = std::max(world.step(), kMinFrameTime) / std::max(world.quirks.hurry, 1);
        DrawList draw_list = build_draw_list(world);
        std::this_thread::sleep_until(frame_start + std::chrono::duration<double>(seconds));
        frames.put({std::move(draw_list), world.quirks});
    }
}

}  // namespace stand_in
