#include "stand_in/host/context_vtable.h"

#include <cstring>

extern "C" {
void (*wine_clear)() = nullptr;
void clear_before_drawing();
void clear_while_drawing();
void clear_transient();
}

// Three versions of ClearDepthStencilView. Each has an MSVC-style prologue, then jumps to Wine's.
asm(R"(
    .text
    .balign 16
clear_before_drawing:
    mov %rbx, 8(%rsp)
    push %rdi
    pop %rdi
    jmp *wine_clear(%rip)
    .balign 16
clear_while_drawing:
    sub $0x38, %rsp
    mov wine_clear(%rip), %rax
    add $0x38, %rsp
    jmp *%rax
    .balign 16
clear_transient:
    jmp *wine_clear(%rip)
    .balign 16
)");

namespace stand_in {

constexpr size_t kClearDepthStencilView = 53;

void ContextVtable::attach(ID3D11DeviceContext* context) {
    context_ = context;
    void*& table = *reinterpret_cast<void**>(context);
    std::memcpy(original_.data(), table, sizeof original_);
    wine_clear = original_[kClearDepthStencilView];
    vtable_ = original_;
    table = vtable_.data();
}

void ContextVtable::rewrite(void (*clear_function)()) {
    vtable_ = original_;
    vtable_[kClearDepthStencilView] = clear_function;
}

void ContextVtable::begin_frame(int mode) {
    if (mode != kConstant || mode_ != kConstant) rewrite(mode == kConstant ? wine_clear : clear_before_drawing);
    mode_ = mode;
}

void ContextVtable::after_draw() {
    if (mode_ != kConstant) rewrite(clear_while_drawing);
}

void ContextVtable::clear(ID3D11DepthStencilView* view, UINT flags, FLOAT depth, UINT8 stencil) {
    const auto previous = vtable_[kClearDepthStencilView];
    if (mode_ == kTransient) rewrite(clear_transient);
    context_->ClearDepthStencilView(view, flags, depth, stencil);
    if (mode_ == kTransient) rewrite(previous);
}

}  // namespace stand_in
