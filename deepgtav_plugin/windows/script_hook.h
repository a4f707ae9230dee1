// What the plugin imports from ScriptHookV.dll, and a typed way to call a native through it.
#pragma once

#include <cstdint>
#include <cstring>
#include <type_traits>

#include "core/geometry.h"

extern "C" {
void scriptRegister(void* module, void (*script)());
void scriptUnregister(void* module);
void scriptWait(uint32_t milliseconds);
void nativeInit(uint64_t hash);
void nativePush64(uint64_t slot);
uint64_t* nativeCall();
void presentCallbackRegister(void (*callback)(void* swap_chain));
void presentCallbackUnregister(void (*callback)(void* swap_chain));
int worldGetAllVehicles(int* handles, int capacity);
int worldGetAllPeds(int* handles, int capacity);
int worldGetAllObjects(int* handles, int capacity);
uint8_t* getScriptHandleBaseAddress(int handle);
}

namespace deepgtav {

// The game's scripts keep every value in 8 bytes, and may write all 8 through a pointer.
template <class T>
struct alignas(8) ScriptValue {
    T value{};
};

struct Vector3 {
    ScriptValue<float> x, y, z;

    operator Vec3() const { return {x.value, y.value, z.value}; }
};

template <class T>
void push_argument(T value) {
    static_assert(!std::is_same_v<T, double>, "natives take floats");
    if constexpr (std::is_same_v<T, Vec3>) {
        for (const double axis : {value.x, value.y, value.z}) push_argument(static_cast<float>(axis));
    } else {
        uint64_t slot = 0;
        std::memcpy(&slot, &value, sizeof(T));  // NOLINT(bugprone-sizeof-expression): a pointer is sent as one
        nativePush64(slot);
    }
}

// The signature converts each argument, so a float can never be sent as the bits of a double or an int.
template <class Signature>
struct Native;

template <class Result, class... Arguments>
struct Native<Result(Arguments...)> {
    uint64_t hash;

    Result operator()(Arguments... arguments) const {
        nativeInit(hash);
        (push_argument(arguments), ...);
        [[maybe_unused]] const uint64_t* slots = nativeCall();
        if constexpr (std::is_same_v<Result, bool>) {
            return static_cast<uint32_t>(*slots) != 0;
        } else if constexpr (!std::is_void_v<Result>) {
            std::conditional_t<std::is_same_v<Result, Vec3>, Vector3, Result> result;
            std::memcpy(static_cast<void*>(&result), slots, sizeof result);
            return result;
        }
    }
};

}  // namespace deepgtav
