#include "windows/detour.h"

#include <windows.h>

#include <algorithm>
#include <cstring>

#include "core/trampoline.h"

namespace deepgtav {
namespace {

constexpr size_t kPageSize = 4096, kTrampolineOffset = 16;

// Within range of a jmp rel32.
uint8_t* allocate_near(uintptr_t address) {
    constexpr uintptr_t kGranularity = 1 << 16, kMaxDistance = 1 << 30;
    const uintptr_t start = address / kGranularity * kGranularity;
    for (uintptr_t distance = kGranularity; distance < kMaxDistance; distance += kGranularity) {
        for (const uintptr_t base : {start + distance, start - std::min(distance, start - kGranularity)}) {
            void* page =
                VirtualAlloc(reinterpret_cast<void*>(base), kPageSize, MEM_RESERVE | MEM_COMMIT, PAGE_READWRITE);
            if (page) return static_cast<uint8_t*>(page);
        }
    }
    return nullptr;
}

// One atomic store, so that no other thread executes a partial patch.
bool write_jump(void* from, const void* to) {
    DWORD protection = 0;
    LONG64 bytes = 0;
    if (!VirtualProtect(from, sizeof bytes, PAGE_EXECUTE_READWRITE, &protection)) return false;
    std::memcpy(&bytes, from, sizeof bytes);
    const auto distance =
        static_cast<uint32_t>(reinterpret_cast<uintptr_t>(to) - reinterpret_cast<uintptr_t>(from) - kJumpSize);
    InterlockedExchange64(static_cast<LONG64*>(from), (bytes & ~0xFFFFFFFFFFLL) | LONG64{distance} << 8 | 0xE9);
    VirtualProtect(from, sizeof bytes, protection, &protection);
    FlushInstructionCache(GetCurrentProcess(), nullptr, 0);
    return true;
}

}  // namespace

// The function jumps to a page nearby, which jumps on to the hook and also holds the trampoline.
bool detour(void* function, void* hook, void*& original) {
    const auto address = reinterpret_cast<uintptr_t>(function);
    uint8_t* page = allocate_near(address);
    if (!page) return false;
    const auto relocated = build_trampoline(static_cast<uint8_t*>(function), address,
                                            reinterpret_cast<uintptr_t>(page + kTrampolineOffset));
    if (relocated) {
        const MachineCode relay = absolute_jump(reinterpret_cast<uintptr_t>(hook));
        std::copy(relay.begin(), relay.end(), page);
        std::copy(relocated->begin(), relocated->end(), page + kTrampolineOffset);
        original = page + kTrampolineOffset;
        DWORD protection = 0;
        if (VirtualProtect(page, kPageSize, PAGE_EXECUTE_READ, &protection) && write_jump(function, page)) return true;
    }
    VirtualFree(page, 0, MEM_RELEASE);
    return false;
}

}  // namespace deepgtav
