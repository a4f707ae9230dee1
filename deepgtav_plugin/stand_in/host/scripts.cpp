#include "stand_in/host/scripts.h"

#include <windows.h>

#include <list>
#include <mutex>

#include "stand_in/natives.h"

namespace stand_in {
namespace {

using PresentCallback = void (*)(void*);

struct Script {
    void* module;
    void (*function)();
    void* fiber = nullptr;
    ULONGLONG wakes_at = 0;
};

std::list<Script> scripts;
Script* running = nullptr;
void* game_fiber = nullptr;

std::mutex callbacks_mutex;
std::set<PresentCallback> present_callbacks;

void WINAPI run_fiber(void* script) {
    static_cast<Script*>(script)->function();
    for (;;) SwitchToFiber(game_fiber);
}

}  // namespace

void run_scripts() {
    if (!game_fiber) game_fiber = ConvertThreadToFiber(nullptr);
    for (Script& script : scripts) {
        if (GetTickCount64() < script.wakes_at) continue;
        if (!script.fiber) script.fiber = CreateFiber(0, run_fiber, &script);
        running = &script;
        in_script = true;
        SwitchToFiber(script.fiber);
        in_script = false;
    }
}

void restart_scripts() {
    for (Script& script : scripts) {
        if (script.fiber) DeleteFiber(script.fiber);
        script.fiber = nullptr;
    }
}

void call_present_callbacks(void* swap_chain) {
    const std::lock_guard lock(callbacks_mutex);
    for (const PresentCallback callback : present_callbacks) callback(swap_chain);
}

extern "C" {

void scriptRegister(void* module, void (*function)()) { scripts.push_back({module, function}); }

void scriptUnregister(void* module) {
    for (Script& script : scripts) {
        if (script.module == module) script.wakes_at = ~ULONGLONG{0};
    }
}

void scriptWait(DWORD milliseconds) {
    if (!in_script) fail("scriptWait was called from the wrong thread: it belongs to a script's fiber");
    running->wakes_at = std::max(running->wakes_at, GetTickCount64() + milliseconds);
    SwitchToFiber(game_fiber);
}

void presentCallbackRegister(PresentCallback callback) {
    const std::lock_guard lock(callbacks_mutex);
    present_callbacks.insert(callback);
}

void presentCallbackUnregister(PresentCallback callback) {
    const std::lock_guard lock(callbacks_mutex);
    present_callbacks.erase(callback);
}

int getGameVersion() { return 36; }  // build 1180

uint64_t* getGlobalPtr(int index) {
    static std::map<int, uint64_t> globals;
    return &globals[index];
}

// For the keyboard, textures and pickups, of which the stand-in has none.
int stub() { return 0; }
}

}  // namespace stand_in
