// Direct3D 11, on the render thread.
#pragma once

#include <d3d11.h>
#include <wrl/client.h>

#include <deque>

#include "stand_in/draw_list.h"
#include "stand_in/host/context_vtable.h"

namespace stand_in {

class Renderer {
public:
    Renderer();
    // Draws a frame, calls the plugins' Present callbacks, and presents it.
    void render_frame(DrawList draw_list, const Quirks& quirks);

private:
    template <class T>
    using Com = Microsoft::WRL::ComPtr<T>;

    void make_pipeline();
    void make_targets(const Quirks& quirks);
    Com<ID3D11DepthStencilView> make_depth(int width, int height, bool depth16, int samples);
    void draw_pass(const DrawList& draw_list, ID3D11RenderTargetView* colour, ID3D11DepthStencilView* depth,
                   float width, float height);

    Com<IDXGISwapChain> swap_chain_;
    Com<ID3D11Device> device_;
    Com<ID3D11DeviceContext> context_;
    Com<ID3D11Buffer> vertices_;
    Com<ID3D11DepthStencilState> depth_test_;
    Com<ID3D11RenderTargetView> back_buffer_;
    Com<ID3D11DepthStencilView> scene_depth_, half_depth_, shadow_depth_, dummy_depth_;
    ContextVtable vtable_;
    std::array<int, 5> layout_{};   // the quirks that the targets were made for
    std::deque<DrawList> history_;  // the newest first
};

}  // namespace stand_in
