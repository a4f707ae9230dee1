// Instruction lengths follow the opcode maps in volume 2 of Intel's Software Developer's Manual. Only common prologue
// instructions are decoded. Any other is rejected, since a wrong length would crash the game.
#include "core/trampoline.h"

#include <algorithm>
#include <cstring>

namespace deepgtav {
namespace {

constexpr int kTwoByteOpcode = 0x0F00, kCall = 0xE8, kJump = 0xE9, kShortJump = 0xEB;

struct Operands {
    bool modrm = false;
    size_t immediate = 0;    // bytes
    bool is_branch = false;  // the immediate is relative to the instruction's end
};

struct Instruction {
    int opcode = 0;
    size_t size = 0;
    Operands operands;
    std::optional<size_t> rip_relative_at;  // position of a RIP-relative displacement
    bool is_jump = false;                   // unconditional
};

bool is_one_of(int value, std::initializer_list<int> values) {
    return std::find(values.begin(), values.end(), value) != values.end();
}

bool in_range(int value, int first, int last) { return value >= first && value <= last; }

// `extension` is the ModRM reg field, and `imm_size` the size of a full-width immediate.
std::optional<Operands> operands_of(int opcode, int extension, size_t imm_size, bool rex_w) {
    if (opcode >= kTwoByteOpcode) {
        const int second = opcode - kTwoByteOpcode;
        if (in_range(second, 0x80, 0x8F)) return Operands{false, 4, true};
        const bool moves = is_one_of(second, {0x10, 0x11, 0x28, 0x29, 0x6E, 0x6F, 0x7E, 0x7F, 0xB6, 0xB7, 0xBE, 0xBF});
        if (moves || is_one_of(second, {0x1E, 0x1F, 0x57, 0xAF}) || in_range(second, 0x40, 0x4F)) return Operands{true};
        return std::nullopt;
    }
    if (opcode < 0x40 && opcode % 8 < 4) return Operands{true};  // arithmetic
    if (opcode < 0x40 && opcode % 8 < 6) return Operands{false, opcode % 8 == 4 ? 1 : imm_size};
    if (in_range(opcode, 0x50, 0x5F) || opcode == 0x90) return Operands{};  // push, pop and nop
    if (in_range(opcode, 0x70, 0x7F) || opcode == kShortJump) return Operands{false, 1, true};
    if (is_one_of(opcode, {kCall, kJump})) return Operands{false, 4, true};
    if (in_range(opcode, 0x84, 0x8B) || is_one_of(opcode, {0x63, 0x8D, 0xFF})) return Operands{true};
    if (is_one_of(opcode, {0x80, 0x83, 0xC0, 0xC1}) || (is_one_of(opcode, {0xC6, 0xF6}) && extension == 0))
        return Operands{true, 1};
    if (opcode == 0x81 || (is_one_of(opcode, {0xC7, 0xF7}) && extension == 0)) return Operands{true, imm_size};
    if (in_range(opcode, 0xB0, 0xB7)) return Operands{false, 1};
    if (in_range(opcode, 0xB8, 0xBF)) return Operands{false, rex_w ? 8 : imm_size};
    return std::nullopt;
}

std::optional<Instruction> decode(const uint8_t* code) {
    constexpr size_t kMaxPrefixes = 4;
    Instruction instr;
    size_t at = 0;
    bool operand16 = false;
    while (at < kMaxPrefixes && is_one_of(code[at], {0x66, 0x64, 0x65, 0xF2, 0xF3})) operand16 |= code[at++] == 0x66;
    const bool rex_w = in_range(code[at], 0x48, 0x4F);
    at += in_range(code[at], 0x40, 0x4F);
    instr.opcode = code[at++];
    if (instr.opcode == 0x0F) instr.opcode = kTwoByteOpcode + code[at++];

    const int mode = code[at] >> 6, extension = code[at] >> 3 & 7, base = code[at] & 7;
    const auto operands = operands_of(instr.opcode, extension, operand16 && !rex_w ? 2 : 4, rex_w);
    if (!operands || (operands->is_branch && operand16)) return std::nullopt;
    instr.operands = *operands;
    if (operands->modrm) {
        ++at;
        const bool has_sib = mode != 3 && base == 4, no_base = mode == 0 && (has_sib ? code[at] & 7 : base) == 5;
        at += has_sib;
        if (no_base && !has_sib) instr.rip_relative_at = at;
        at += mode == 1 ? 1 : mode == 2 || no_base ? 4 : 0;
    }
    instr.size = at + operands->immediate;
    instr.is_jump = is_one_of(instr.opcode, {kJump, kShortJump}) || (instr.opcode == 0xFF && extension == 4);
    return instr;
}

int64_t read_signed(const uint8_t* bytes, size_t size) {
    if (size == 1) return static_cast<int8_t>(*bytes);
    int32_t value = 0;
    std::memcpy(&value, bytes, sizeof value);
    return value;
}

// Writes the displacement from the end of `code`, loaded at `origin`, to `target`. False if it overflows.
bool patch_rel32(MachineCode& code, size_t at, uint64_t origin, uint64_t target) {
    const auto distance = static_cast<int64_t>(target - (origin + code.size()));
    const auto rel32 = static_cast<int32_t>(distance);
    std::memcpy(&code.at(at), &rel32, sizeof rel32);
    return rel32 == distance;
}

void append(MachineCode& code, const MachineCode& more) { code.insert(code.end(), more.begin(), more.end()); }

}  // namespace

MachineCode absolute_jump(uint64_t target) {
    MachineCode code{0xFF, 0x25, 0, 0, 0, 0};  // through the address that follows
    for (size_t i = 0; i < sizeof target; ++i) code.push_back(static_cast<uint8_t>(target >> (8 * i)));
    return code;
}

std::optional<MachineCode> build_trampoline(const uint8_t* prologue, uint64_t from, uint64_t to) {
    MachineCode code;
    size_t consumed = 0;
    while (consumed < kJumpSize) {
        const uint8_t* bytes = prologue + consumed;
        const auto instr = decode(bytes);
        if (!instr) return std::nullopt;
        consumed += instr->size;
        if (instr->is_jump && consumed < kJumpSize) return std::nullopt;  // the function is shorter than the patch

        if (instr->operands.is_branch) {
            const size_t size = instr->operands.immediate;
            const uint64_t target = from + consumed + read_signed(bytes + instr->size - size, size);
            if (target - from < std::max(consumed, kJumpSize)) return std::nullopt;  // into the relocated bytes
            if (instr->is_jump) {
                append(code, absolute_jump(target));
                return code;
            }
            const auto condition = static_cast<uint8_t>(0x80 | (instr->opcode & 0xF));
            append(code,
                   instr->opcode == kCall ? MachineCode{kCall, 0, 0, 0, 0} : MachineCode{0x0F, condition, 0, 0, 0, 0});
            if (!patch_rel32(code, code.size() - 4, to, target)) return std::nullopt;
        } else {
            const size_t start = code.size();
            append(code, {bytes, bytes + instr->size});
            const auto at = instr->rip_relative_at;
            if (at && !patch_rel32(code, start + *at, to, from + consumed + read_signed(bytes + *at, 4)))
                return std::nullopt;
        }
    }
    append(code, absolute_jump(from + consumed));
    return code;
}

}  // namespace deepgtav
