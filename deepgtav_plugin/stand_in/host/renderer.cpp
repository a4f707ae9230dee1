#include "stand_in/host/renderer.h"

#include <d3dcompiler.h>

#include <algorithm>

#include "stand_in/host/scripts.h"
#include "stand_in/natives.h"

namespace stand_in {
namespace {

constexpr UINT kMaxVertices = 1 << 15, kSky = 7;
constexpr UINT kDepthAndStencil = D3D11_CLEAR_DEPTH | D3D11_CLEAR_STENCIL;
constexpr std::string_view kShaders = R"(
    struct Point { float4 position : SV_Position; float4 colour : COLOR; };
    Point vs_main(float4 position : POSITION, float4 colour : COLOR) {
        Point result;
        result.position = position;
        result.colour = colour;
        return result;
    }
    float4 ps_main(Point pixel) : SV_Target { return pixel.colour; }
)";

void require(HRESULT result, const char* what) {
    if (FAILED(result)) fail(std::string("Direct3D could not ") + what + " (" + std::to_string(result) + ")");
}

Microsoft::WRL::ComPtr<ID3DBlob> compile(const char* function, const char* profile) {
    Microsoft::WRL::ComPtr<ID3DBlob> code;
    require(D3DCompile(kShaders.data(), kShaders.size(), nullptr, nullptr, nullptr, function, profile, 0, 0,
                       code.GetAddressOf(), nullptr),
            "compile a shader");
    return code;
}

// To a Direct3D 11 plugin, Direct3D 12's swap chain is one that answers every question with "no such interface".
void* d3d12_swap_chain() {
    using Method = HRESULT(STDMETHODCALLTYPE*)();
    static std::vector<Method> methods(18, []() -> HRESULT { return E_NOINTERFACE; });
    static Method* object = methods.data();
    return static_cast<void*>(&object);
}

}  // namespace

Renderer::Renderer() {
    DXGI_SWAP_CHAIN_DESC chain{};
    chain.BufferDesc.Width = chain.BufferDesc.Height = 64;
    chain.BufferDesc.Format = DXGI_FORMAT_B8G8R8A8_UNORM;
    chain.SampleDesc.Count = chain.BufferCount = 1;
    chain.BufferUsage = DXGI_USAGE_RENDER_TARGET_OUTPUT;
    chain.OutputWindow =
        CreateWindowW(L"STATIC", L"Stand-in", WS_POPUP, 0, 0, 64, 64, nullptr, nullptr, nullptr, nullptr);
    chain.Windowed = TRUE;
    require(D3D11CreateDeviceAndSwapChain(nullptr, D3D_DRIVER_TYPE_HARDWARE, nullptr, 0, nullptr, 0, D3D11_SDK_VERSION,
                                          &chain, swap_chain_.GetAddressOf(), device_.GetAddressOf(), nullptr,
                                          context_.GetAddressOf()),
            "make a device");
    vtable_.attach(context_.Get());
    make_pipeline();
    shadow_depth_ = make_depth(256, 256, false, 1);
}

void Renderer::make_pipeline() {
    const auto vs_code = compile("vs_main", "vs_4_0"), ps_code = compile("ps_main", "ps_4_0");
    const D3D11_INPUT_ELEMENT_DESC elements[] = {
        {"POSITION", 0, DXGI_FORMAT_R32G32B32A32_FLOAT, 0, 0, D3D11_INPUT_PER_VERTEX_DATA, 0},
        {"COLOR", 0, DXGI_FORMAT_R32G32B32A32_FLOAT, 0, 16, D3D11_INPUT_PER_VERTEX_DATA, 0}};
    Com<ID3D11VertexShader> vertex_shader;
    Com<ID3D11PixelShader> pixel_shader;
    Com<ID3D11InputLayout> layout;
    require(device_->CreateVertexShader(vs_code->GetBufferPointer(), vs_code->GetBufferSize(), nullptr,
                                        vertex_shader.GetAddressOf()),
            "make a shader");
    require(device_->CreatePixelShader(ps_code->GetBufferPointer(), ps_code->GetBufferSize(), nullptr,
                                       pixel_shader.GetAddressOf()),
            "make a shader");
    require(device_->CreateInputLayout(elements, 2, vs_code->GetBufferPointer(), vs_code->GetBufferSize(),
                                       layout.GetAddressOf()),
            "make a layout");

    const D3D11_BUFFER_DESC buffer{
        kMaxVertices * sizeof(Vertex), D3D11_USAGE_DYNAMIC, D3D11_BIND_VERTEX_BUFFER, D3D11_CPU_ACCESS_WRITE, 0, 0};
    require(device_->CreateBuffer(&buffer, nullptr, vertices_.GetAddressOf()), "make a buffer");
    const D3D11_DEPTH_STENCILOP_DESC replace{D3D11_STENCIL_OP_KEEP, D3D11_STENCIL_OP_KEEP, D3D11_STENCIL_OP_REPLACE,
                                             D3D11_COMPARISON_ALWAYS};
    const D3D11_DEPTH_STENCIL_DESC test{
        TRUE, D3D11_DEPTH_WRITE_MASK_ALL, D3D11_COMPARISON_GREATER_EQUAL, TRUE, 0xFF, 0xFF, replace, replace};
    require(device_->CreateDepthStencilState(&test, depth_test_.GetAddressOf()), "make a depth test");
    const D3D11_RASTERIZER_DESC no_culling{
        D3D11_FILL_SOLID, D3D11_CULL_NONE, FALSE, 0, 0, 0, TRUE, FALSE, FALSE, FALSE};
    Com<ID3D11RasterizerState> rasteriser;
    require(device_->CreateRasterizerState(&no_culling, rasteriser.GetAddressOf()), "make a rasteriser");

    const UINT stride = sizeof(Vertex), offset = 0;
    context_->IASetInputLayout(layout.Get());
    context_->IASetPrimitiveTopology(D3D11_PRIMITIVE_TOPOLOGY_TRIANGLELIST);
    context_->IASetVertexBuffers(0, 1, vertices_.GetAddressOf(), &stride, &offset);
    context_->VSSetShader(vertex_shader.Get(), nullptr, 0);
    context_->PSSetShader(pixel_shader.Get(), nullptr, 0);
    context_->RSSetState(rasteriser.Get());
}

Renderer::Com<ID3D11DepthStencilView> Renderer::make_depth(int width, int height, bool depth16, int samples) {
    D3D11_TEXTURE2D_DESC desc{};
    desc.Width = width;
    desc.Height = height;
    desc.MipLevels = desc.ArraySize = 1;
    desc.Format = depth16 ? DXGI_FORMAT_R16_TYPELESS : DXGI_FORMAT_R32G8X24_TYPELESS;
    desc.SampleDesc.Count = samples;
    desc.BindFlags = D3D11_BIND_DEPTH_STENCIL;
    D3D11_DEPTH_STENCIL_VIEW_DESC view_desc{};
    view_desc.Format = depth16 ? DXGI_FORMAT_D16_UNORM : DXGI_FORMAT_D32_FLOAT_S8X24_UINT;
    view_desc.ViewDimension = samples > 1 ? D3D11_DSV_DIMENSION_TEXTURE2DMS : D3D11_DSV_DIMENSION_TEXTURE2D;
    Com<ID3D11Texture2D> texture;
    Com<ID3D11DepthStencilView> view;
    require(device_->CreateTexture2D(&desc, nullptr, texture.GetAddressOf()), "make a depth buffer");
    require(device_->CreateDepthStencilView(texture.Get(), &view_desc, view.GetAddressOf()), "view a depth buffer");
    return view;
}

void Renderer::make_targets(const Quirks& quirks) {
    const std::array layout{quirks.width, quirks.height, quirks.depth16, quirks.depth_scale, quirks.msaa};
    if (layout == layout_) return;
    layout_ = layout;
    context_->OMSetRenderTargets(0, nullptr, nullptr);
    back_buffer_.Reset();
    require(swap_chain_->ResizeBuffers(1, quirks.width, quirks.height, DXGI_FORMAT_UNKNOWN, 0), "resize the screen");
    Com<ID3D11Texture2D> texture;
    require(swap_chain_->GetBuffer(0, IID_PPV_ARGS(texture.GetAddressOf())), "find the back buffer");
    require(device_->CreateRenderTargetView(texture.Get(), nullptr, back_buffer_.GetAddressOf()),
            "view the back buffer");
    scene_depth_ = make_depth(quirks.width * quirks.depth_scale / 100, quirks.height * quirks.depth_scale / 100,
                              quirks.depth16, quirks.msaa ? 4 : 1);
    half_depth_ = make_depth(quirks.width / 2, quirks.height / 2, false, 1);
    // Square, so that it does not look like the scene's.
    dummy_depth_ = make_depth(std::max(quirks.width, quirks.height), std::max(quirks.width, quirks.height), false, 1);
}

void Renderer::draw_pass(const DrawList& draw_list, ID3D11RenderTargetView* colour, ID3D11DepthStencilView* depth,
                         float width, float height) {
    const D3D11_VIEWPORT viewport{0, 0, width, height, 0, 1};
    context_->RSSetViewports(1, &viewport);
    context_->OMSetRenderTargets(colour ? 1 : 0, &colour, depth);
    vtable_.clear(depth, kDepthAndStencil, 0, 0);

    std::vector<Vertex> all = draw_list.sky;
    for (const auto& [stencil, vertices] : draw_list.by_stencil)
        all.insert(all.end(), vertices.begin(), vertices.end());
    if (all.size() > kMaxVertices) fail("there is too much to draw");
    D3D11_MAPPED_SUBRESOURCE mapped{};
    require(context_->Map(vertices_.Get(), 0, D3D11_MAP_WRITE_DISCARD, 0, &mapped), "fill a buffer");
    std::copy(all.begin(), all.end(), static_cast<Vertex*>(mapped.pData));
    context_->Unmap(vertices_.Get(), 0);

    UINT first = 0;
    const auto draw_next = [&](size_t count, UINT stencil) {
        context_->OMSetDepthStencilState(depth_test_.Get(), stencil);
        context_->Draw(count, first);
        vtable_.after_draw();
        first += count;
    };
    draw_next(draw_list.sky.size(), kSky);
    for (const auto& [stencil, vertices] : draw_list.by_stencil) draw_next(vertices.size(), stencil);
}

void Renderer::render_frame(DrawList draw_list, const Quirks& quirks) {
    MSG message;
    while (PeekMessageW(&message, nullptr, 0, 0, PM_REMOVE)) DispatchMessageW(&message);
    make_targets(quirks);
    history_.push_front(std::move(draw_list));
    history_.resize(std::min<size_t>(history_.size(), 1 + quirks.lag + quirks.colour_lag));
    const DrawList& shown = history_[std::min<size_t>(quirks.lag, history_.size() - 1)];

    vtable_.begin_frame(quirks.function_table);
    vtable_.clear(shadow_depth_.Get(), kDepthAndStencil, 0.5, 1);
    const auto draw_half_size = [&] {
        draw_pass(shown, nullptr, half_depth_.Get(), quirks.width / 2.0F, quirks.height / 2.0F);
    };
    if (quirks.half_depth == 1) draw_half_size();
    if (quirks.colour_lag || quirks.no_depth || quirks.msaa || quirks.depth_scale != 100) {
        const float scale = quirks.depth_scale / 100.0F;
        if (!quirks.no_depth)
            draw_pass(shown, nullptr, scene_depth_.Get(), quirks.width * scale, quirks.height * scale);
        draw_pass(history_.back(), back_buffer_.Get(), dummy_depth_.Get(), quirks.width, quirks.height);
    } else {
        draw_pass(shown, back_buffer_.Get(), scene_depth_.Get(), quirks.width, quirks.height);
    }
    if (quirks.half_depth == 2) draw_half_size();
    context_->OMSetRenderTargets(1, back_buffer_.GetAddressOf(), nullptr);  // as for the HUD, which has no depth
    if (quirks.wipe_depth)
        vtable_.clear(scene_depth_.Get(), quirks.wipe_depth == 1 ? kDepthAndStencil : UINT{D3D11_CLEAR_STENCIL}, 0, 0);

    call_present_callbacks(quirks.direct3d12 ? d3d12_swap_chain() : swap_chain_.Get());
    swap_chain_->Present(0, 0);
}

}  // namespace stand_in
