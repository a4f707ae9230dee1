// The natives' side of the stand-in ScriptHookV.
#pragma once

#include <cstring>

#include "stand_in/world.h"

namespace stand_in {

// The program that holds the stand-in defines these two.
World& global_world();
[[noreturn]] void fail(const std::string& reason);

// True while a script runs on this thread. Natives may be called at no other time.
inline thread_local bool in_script = false;

// What scripts have spent inside the stand-in, as opposed to their own code.
inline int64_t native_calls = 0;
inline double native_seconds = 0;

// One native call. Its arguments are indexed by slot, so a position takes three indices.
struct NativeCall {
    World& world;
    std::array<uint64_t, 32>& slots;
    std::array<uint64_t, 3>& result;

    template <class T>
    T arg(size_t slot) const {
        T value;
        std::memcpy(&value, &slots.at(slot), sizeof(T));  // NOLINT(bugprone-sizeof-expression)
        return value;
    }
    int int_arg(size_t slot) const { return arg<int>(slot); }
    double float_arg(size_t slot) const { return arg<float>(slot); }
    Vec vec_arg(size_t slot) const { return {float_arg(slot), float_arg(slot + 1), float_arg(slot + 2)}; }
    Entity& entity(size_t slot = 0) const { return world.entity(int_arg(slot)); }
    const Model* model(size_t slot = 0) const { return find_model(arg<uint32_t>(slot)); }

    template <class T>
    void set_result(T value) {
        write(result.data(), value);
    }
    template <class T>
    void set_output(size_t slot, T value) const {
        write(arg<uint64_t*>(slot), value);
    }

private:
    // Only the low half of a slot is written, and a vector takes three slots.
    template <class T>
    static void write(uint64_t* target, T value) {
        if constexpr (std::is_same_v<T, Vec>) {
            for (const double axis : {value.x, value.y, value.z}) write(target++, axis);
        } else {
            const std::conditional_t<std::is_floating_point_v<T>, float, uint32_t> narrow = value;
            std::memcpy(target, &narrow, sizeof narrow);
        }
    }
};

// Native implementations by name. A native without one does nothing and returns 0.
using NativeHandlers = std::map<std::string_view, void (*)(NativeCall&)>;
NativeHandlers entity_handlers();
NativeHandlers game_handlers();
NativeHandlers road_handlers();

}  // namespace stand_in
