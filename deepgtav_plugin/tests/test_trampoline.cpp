// The comments give each instruction as objdump reads its bytes.
#include "core/trampoline.h"
#include "tests/checks.h"

namespace deepgtav {
namespace {

constexpr uint64_t kFrom = 0x7FF800001000, kTo = kFrom - 0x100;

std::optional<MachineCode> relocate(MachineCode function, uint64_t to = kTo) {
    function.resize(kMaxPrologueSize, 0xCC);
    return build_trampoline(function.data(), kFrom, to);
}

MachineCode then_jump(MachineCode code, uint64_t target) {
    for (const uint8_t byte : absolute_jump(target)) code.push_back(byte);
    return code;
}

}  // namespace

TEST_CASE("a trampoline copies whole instructions, then jumps back after them") {
    const std::vector<MachineCode> prologues = {
        {0x48, 0x89, 0x5C, 0x24, 0x08},                    // mov [rsp+8], rbx
        {0x40, 0x53, 0x48, 0x83, 0xEC, 0x20},              // rex push rbx; sub rsp, 0x20
        {0x48, 0x8B, 0xC4, 0x48, 0x89, 0x58, 0x10},        // mov rax, rsp; mov [rax+0x10], rbx
        {0x55, 0x41, 0x56, 0x48, 0x8D, 0x6C, 0x24, 0xD9},  // push rbp; push r14; lea rbp, [rsp-0x27]
        {0x48, 0x81, 0xEC, 0x88, 0x01, 0, 0},              // sub rsp, 0x188
        {0xF3, 0x0F, 0x11, 0x5C, 0x24, 0x20},              // movss [rsp+0x20], xmm3
        {0xF3, 0x0F, 0x1E, 0xFA, 0x57},                    // endbr64; push rdi
        {0x48, 0x8D, 0xA4, 0x24, 0, 0, 0, 0},              // lea rsp, [rsp+0]
        {0x48, 0xB8, 1, 2, 3, 4, 5, 6, 7, 8},              // mov rax, 0x0807060504030201
        {0x65, 0x48, 0x8B, 0x04, 0x25, 0x30, 0, 0, 0},     // mov rax, gs:[0x30]
        {0x66, 0xC7, 0x41, 0x08, 0x34, 0x12},              // mov word [rcx+8], 0x1234
    };
    for (const MachineCode& code : prologues) CHECK(relocate(code) == then_jump(code, kFrom + code.size()));
}

TEST_CASE("relative operands keep their targets") {
    // cmp byte [rip+0x10], 1
    CHECK(relocate({0x80, 0x3D, 0x10, 0, 0, 0, 1}) == then_jump({0x80, 0x3D, 0x10, 1, 0, 0, 1}, kFrom + 7));
    // call $+0x25
    CHECK(relocate({0xE8, 0x20, 0, 0, 0}) == then_jump({0xE8, 0x20, 1, 0, 0}, kFrom + 5));
    // test rdx, rdx; jz $+0x22
    CHECK(relocate({0x48, 0x85, 0xD2, 0x74, 0x20}) ==
          then_jump({0x48, 0x85, 0xD2, 0x0F, 0x84, 0x1C, 1, 0, 0}, kFrom + 5));
    // jmp $-0x0B, as an overlay's own detour leaves it
    CHECK(relocate({0xE9, 0xF0, 0xFF, 0xFF, 0xFF}) == absolute_jump(kFrom - 0x0B));
}

TEST_CASE("a prologue that cannot be relocated is rejected") {
    CHECK_FALSE(relocate({0x31, 0xC0, 0xC3}));                             // xor eax, eax; ret
    CHECK_FALSE(relocate({0xEB, 0x20}));                                   // jmp $+0x22
    CHECK_FALSE(relocate({0x48, 0xFF, 0xC9, 0x75, 0xFB}));                 // dec rcx; jnz $-3
    CHECK_FALSE(relocate({0xC5, 0xF8, 0x77, 0x90, 0x90}));                 // vzeroupper
    CHECK_FALSE(relocate({0x48, 0x8B, 0x05, 0x10, 0, 0, 0}, kFrom >> 4));  // mov rax, [rip+0x10]
}

}  // namespace deepgtav
