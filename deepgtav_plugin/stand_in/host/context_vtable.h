// Microsoft's Direct3D keeps a context's vtable in the context, and rewrites it, even mid-frame. Wine's is constant, so
// this gives a context a vtable that behaves like Microsoft's.
#pragma once

#include <d3d11.h>

#include <array>

namespace stand_in {

class ContextVtable {
public:
    // The values of the quirk `function_table`. With kTransient, an entry is in the vtable only during its call.
    enum Mode { kConstant, kRewritten, kTransient };

    void attach(ID3D11DeviceContext* context);
    void begin_frame(int mode);
    void after_draw();
    void clear(ID3D11DepthStencilView* view, UINT flags, FLOAT depth, UINT8 stencil);

private:
    static constexpr size_t kMethods = 134;  // of ID3D11DeviceContext1

    void rewrite(void (*clear_function)());

    ID3D11DeviceContext* context_ = nullptr;
    int mode_ = kConstant;
    std::array<void (*)(), kMethods> original_{}, vtable_{};
};

}  // namespace stand_in
