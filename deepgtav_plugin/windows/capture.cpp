#include "windows/capture.h"

#include "windows/depth_capture.h"

namespace deepgtav {
namespace {

class SwapChainCapture {
public:
    void on_present(CaptureQueue& captures, IDXGISwapChain* swap_chain) {
        detach_listener();
        if (const auto pending = std::move(capture_)) finish(*pending, swap_chain);
        capture_ = captures.on_present();
        if (capture_ && capture_->needs_depth) begin_depth(swap_chain);
        idle_frames_ = capture_ ? 0 : idle_frames_ + 1;
        if (idle_frames_ == kIdleFrames) release();
    }

private:
    ComPtr<ID3D11DeviceContext> attach(IDXGISwapChain* swap_chain);
    void begin_depth(IDXGISwapChain* swap_chain);
    void finish(FrameCapture& capture, IDXGISwapChain* swap_chain);
    void read_colour(ID3D11DeviceContext* context, IDXGISwapChain* swap_chain, Texture& colour);
    void release() {
        colour_ = {};
        depth_.release();
    }

    std::shared_ptr<FrameCapture> capture_;
    const void* device_ = nullptr;  // only compared
    int64_t idle_frames_ = 0;
    Readback colour_;
    DepthCapture depth_;
};

ComPtr<ID3D11DeviceContext> SwapChainCapture::attach(IDXGISwapChain* swap_chain) {
    ComPtr<ID3D11Device> device;
    ComPtr<ID3D11DeviceContext> context;
    if (FAILED(swap_chain->GetDevice(IID_PPV_ARGS(device.GetAddressOf())))) return context;
    if (device.Get() != device_) release();
    device->GetImmediateContext(context.GetAddressOf());
    device_ = device.Get();
    return context;
}

void SwapChainCapture::begin_depth(IDXGISwapChain* swap_chain) {
    const auto context = attach(swap_chain);
    DXGI_SWAP_CHAIN_DESC chain{};
    if (!context) return;
    swap_chain->GetDesc(&chain);
    depth_.begin(context.Get(), chain.BufferDesc.Width, chain.BufferDesc.Height);
}

void SwapChainCapture::finish(FrameCapture& capture, IDXGISwapChain* swap_chain) {
    try {
        const auto context = attach(swap_chain);
        if (!context) {
            throw UserError(
                "dataset.frame: the game does not draw with Direct3D 11; use the Legacy edition, not Enhanced "
                "(Direct3D 12), and set DirectX 11 in Settings > Graphics");
        }
        if (capture.needs_colour) read_colour(context.Get(), swap_chain, capture.colour);
        if (capture.needs_depth) depth_.finish(context.Get(), capture.depth);
    } catch (const std::exception& error) {
        capture.error = error.what();
    }
    capture.done = true;
}

void SwapChainCapture::read_colour(ID3D11DeviceContext* context, IDXGISwapChain* swap_chain, Texture& colour) {
    Texture2D back_buffer;
    swap_chain->GetBuffer(0, IID_PPV_ARGS(back_buffer.GetAddressOf()));
    const D3D11_TEXTURE2D_DESC desc = description_of(back_buffer);
    if (desc.SampleDesc.Count > 1) throw UserError(std::string("dataset.frame: ") + kMultisampled);
    if (!pixel_format(desc.Format)) {
        throw UserError("dataset.frame: the screen has the unknown DXGI format " + std::to_string(desc.Format) +
                        "; turn HDR off");
    }
    colour_.copy(context, back_buffer);
    colour_.read(context, [&](const TextureView& view) { colour.copy(view); });
}

}  // namespace

void capture_frame(CaptureQueue& captures, void* swap_chain) noexcept {
    static auto* const capturer = new (std::nothrow) SwapChainCapture;  // leaked: Direct3D may unload first at exit
    if (capturer) capturer->on_present(captures, static_cast<IDXGISwapChain*>(swap_chain));
}

}  // namespace deepgtav
