// The exports that reach the world. Each call is checked against native_table.inc.
#include "stand_in/natives.h"

#include <chrono>
#include <cinttypes>
#include <cstdio>
#include <unordered_map>

namespace stand_in {
namespace {

struct Signature {
    const char* name;
    uint64_t hash;
    std::string_view parameters;
    void (*handler)(NativeCall&) = nullptr;
};

constexpr Signature kTable[] = {
#include "stand_in/native_table.inc"
};

const Signature* find_native(uint64_t hash) {
    static const auto by_hash = [] {
        NativeHandlers handlers = entity_handlers();
        handlers.merge(game_handlers());
        handlers.merge(road_handlers());
        std::unordered_map<uint64_t, Signature> natives;
        for (Signature native : kTable) {
            if (const auto found = handlers.extract(native.name)) native.handler = found.mapped();
            natives.emplace(native.hash, native);
        }
        if (!handlers.empty()) fail(std::string(handlers.begin()->first) + " has a behaviour, but is not in the table");
        return natives;
    }();
    const auto found = by_hash.find(hash);
    return found == by_hash.end() ? nullptr : &found->second;
}

uint64_t pending_hash = 0;
size_t pushed = 0;
std::array<uint64_t, 32> slots;
std::array<uint64_t, 3> result;

// Counts a call, and the time until it goes out of scope.
class CallTimer {
public:
    CallTimer() { ++native_calls; }
    ~CallTimer() {
        constexpr double kPreemptionThreshold = 20e-6;  // a longer call counts as script time
        const double seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
        if (seconds < kPreemptionThreshold) native_seconds += seconds;
    }

private:
    std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

void check_thread(const char* function) {
    if (!in_script)
        fail(std::string(function) + " was called from the wrong thread: natives belong to a script's fiber");
}

void check_arguments(const Signature& native, const NativeCall& call) {
    if (pushed != native.parameters.size()) {
        fail(std::string(native.name) + " got the wrong argument count: expected " +
             std::to_string(native.parameters.size()) + ", got " + std::to_string(pushed));
    }
    for (size_t i = 0; i < pushed; ++i) {
        const char type = native.parameters[i];
        const bool bad_float = type == 'f' && (slots[i] >> 32 != 0 || !std::isfinite(call.float_arg(i)));
        if (bad_float || ((type == 'p' || type == 's') && slots[i] == 0)) {
            fail(std::string(native.name) + " got no " + (bad_float ? "finite float" : "pointer") + " as argument " +
                 std::to_string(i + 1));
        }
    }
}

int list_pool(int* handles, int capacity, bool (Model::*in_pool)() const) {
    check_thread("a worldGetAll function");
    const CallTimer timer;
    int count = 0;
    for (const auto& [handle, entity] : global_world().entities) {
        if (count < capacity && (entity.model->*in_pool)()) handles[count++] = handle;
    }
    return count;
}

}  // namespace

extern "C" {

void nativeInit(uint64_t hash) {
    check_thread("a native");
    pending_hash = hash;
    pushed = 0;
}

void nativePush64(uint64_t slot) {
    check_thread("a native");
    if (pushed < slots.size()) slots[pushed] = slot;
    ++pushed;
}

uint64_t* nativeCall() {
    check_thread("a native");
    const CallTimer timer;
    NativeCall call{global_world(), slots, result};
    result.fill(0xBAADF00D00000000);  // the game leaves garbage in the high halves
    const Signature* native = find_native(pending_hash);
    if (call.world.quirks.lenient) {
        for (size_t i = pushed; i < slots.size(); ++i) slots[i] = 0;
    } else if (native) {
        check_arguments(*native, call);
    } else {
        char text[48];
        std::snprintf(text, sizeof text, "unknown native 0x%016" PRIX64, pending_hash);
        fail(text);
    }
    if (native && native->handler) native->handler(call);
    return result.data();
}

int worldGetAllVehicles(int* handles, int capacity) { return list_pool(handles, capacity, &Model::is_vehicle); }
int worldGetAllPeds(int* handles, int capacity) { return list_pool(handles, capacity, &Model::is_ped); }
int worldGetAllObjects(int* handles, int capacity) { return list_pool(handles, capacity, &Model::is_object); }

uint8_t* getScriptHandleBaseAddress(int handle) {
    check_thread("getScriptHandleBaseAddress");
    std::vector<uint8_t>& memory = global_world().entity(handle).memory;
    return memory.empty() ? nullptr : memory.data();
}
}

}  // namespace stand_in
