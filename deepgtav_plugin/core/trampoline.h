// A detour overwrites a function's prologue with a jump. A trampoline holds the relocated x86-64 instructions.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

namespace deepgtav {

using MachineCode = std::vector<uint8_t>;

constexpr size_t kJumpSize = 5;          // of a jmp rel32
constexpr size_t kMaxPrologueSize = 32;  // bytes that may be read

// A position-independent jump.
MachineCode absolute_jump(uint64_t target);

// Code that, loaded at `to`, runs the function at `from` even after its first kJumpSize bytes are patched. Returns
// nullopt if the prologue has an unknown instruction, or cannot be relocated that far.
std::optional<MachineCode> build_trampoline(const uint8_t* prologue, uint64_t from, uint64_t to);

}  // namespace deepgtav
