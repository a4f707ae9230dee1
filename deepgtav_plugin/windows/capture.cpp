// Colour is the back buffer. Depth is harder: the game never hands it over, and may wipe it, or just its stencil,
// before Present. So while a shot's frame is drawn, each screen-shaped depth buffer is copied before it is cleared and
// again at Present, and the last copy that looks like a finished scene is the one taken.
#include "windows/capture.h"

#include <d3d11.h>
#include <windows.h>
#include <wrl/client.h>

#include <algorithm>

#include "core/log.h"

namespace deepgtav {
namespace {

using Microsoft::WRL::ComPtr;
using Texture2D = ComPtr<ID3D11Texture2D>;
using Clear = void(STDMETHODCALLTYPE*)(ID3D11DeviceContext*, ID3D11DepthStencilView*, UINT, FLOAT, UINT8);

constexpr size_t kClearSlot = 53;  // of ClearDepthStencilView, among the context's virtual functions
constexpr size_t kMostCopiesAtClears = 4, kMostDepthBuffers = 2;
constexpr const char* kMultisampled = "the game draws with MSAA; turn it off in Settings > Graphics";

D3D11_TEXTURE2D_DESC description_of(const Texture2D& texture) {
    D3D11_TEXTURE2D_DESC description{};
    if (texture) texture->GetDesc(&description);
    return description;
}

std::optional<PixelFormat> pixel_format(DXGI_FORMAT format) {
    switch (format) {
        case DXGI_FORMAT_B8G8R8A8_UNORM:
        case DXGI_FORMAT_B8G8R8A8_UNORM_SRGB:
            return PixelFormat::kBgra8;
        case DXGI_FORMAT_R8G8B8A8_UNORM:
        case DXGI_FORMAT_R8G8B8A8_UNORM_SRGB:
            return PixelFormat::kRgba8;
        case DXGI_FORMAT_R32G8X24_TYPELESS:
        case DXGI_FORMAT_D32_FLOAT_S8X24_UINT:
            return PixelFormat::kDepth32Stencil8;
        case DXGI_FORMAT_R24G8_TYPELESS:
        case DXGI_FORMAT_D24_UNORM_S8_UINT:
            return PixelFormat::kDepth24Stencil8;
        default:
            return std::nullopt;
    }
}

// A copy of a texture that the processor can read.
class Readback {
public:
    void copy(ID3D11DeviceContext* context, const Texture2D& source) {
        D3D11_TEXTURE2D_DESC wanted = description_of(source);
        const D3D11_TEXTURE2D_DESC held = description_of(copy_);
        if (wanted.Width != held.Width || wanted.Height != held.Height || wanted.Format != held.Format) {
            wanted.MipLevels = wanted.ArraySize = 1;
            wanted.Usage = D3D11_USAGE_STAGING;
            wanted.BindFlags = wanted.MiscFlags = 0;
            wanted.CPUAccessFlags = D3D11_CPU_ACCESS_READ;
            ComPtr<ID3D11Device> device;
            source->GetDevice(device.GetAddressOf());
            device->CreateTexture2D(&wanted, nullptr, copy_.ReleaseAndGetAddressOf());
        }
        if (copy_) context->CopySubresourceRegion(copy_.Get(), 0, 0, 0, 0, source.Get(), 0, nullptr);
    }

    template <class Use>
    void read(ID3D11DeviceContext* context, Use use) const {
        const D3D11_TEXTURE2D_DESC held = description_of(copy_);
        const auto format = pixel_format(held.Format);
        D3D11_MAPPED_SUBRESOURCE mapped{};
        if (!format || FAILED(context->Map(copy_.Get(), 0, D3D11_MAP_READ, 0, &mapped))) {
            throw Refusal(
                "dataset.frame: the graphics card would not hand over a picture; lower the game's resolution");
        }
        const auto unmap = [&](ID3D11Texture2D* texture) { context->Unmap(texture, 0); };
        const std::unique_ptr<ID3D11Texture2D, decltype(unmap)> guard(copy_.Get(), unmap);
        use(TextureView{*format, static_cast<int>(held.Width), static_cast<int>(held.Height), mapped.RowPitch,
                        static_cast<const uint8_t*>(mapped.pData)});
    }

private:
    Texture2D copy_;
};

class Capture {
public:
    void at_present(Shots& shots, IDXGISwapChain* swap_chain) {
        const std::lock_guard lock(mutex_);
        const auto due = std::move(shot_);
        if (due) finish(*due, swap_chain);
        buffers_.clear();
        copies_ = 0;
        obstacle_.clear();
        shot_ = shots.count_present();
        if (shot_ && shot_->wants_depth) watch_clears(swap_chain);
        idle_frames_ = shot_ ? 0 : idle_frames_ + 1;
        if (idle_frames_ == 600) release();
    }

    void before_clear(ID3D11DeviceContext* context, ID3D11DepthStencilView* cleared) {
        if (context != context_) return;  // a deferred context only records
        const std::lock_guard lock(mutex_);
        if (!shot_ || !shot_->wants_depth) return;
        ComPtr<ID3D11DepthStencilView> bound;
        context->OMGetRenderTargets(0, nullptr, bound.GetAddressOf());
        consider(context, cleared);
        if (bound.Get() != cleared) consider(context, bound.Get());
    }

    std::atomic<Clear> original_clear = nullptr;

private:
    void consider(ID3D11DeviceContext* context, ID3D11DepthStencilView* view);
    void watch_clears(IDXGISwapChain* swap_chain);
    void finish(Shot& shot, IDXGISwapChain* swap_chain);
    ComPtr<ID3D11DeviceContext> attach(IDXGISwapChain* swap_chain);
    void read_colour(ID3D11DeviceContext* context, IDXGISwapChain* swap_chain, Texture& colour);
    void read_depth(ID3D11DeviceContext* context, Texture& depth);
    void release() {
        colour_ = {};
        depths_ = {};
    }

    std::recursive_mutex mutex_;
    std::shared_ptr<Shot> shot_;
    const void* device_ = nullptr;  // these two are only compared
    std::atomic<const void*> context_ = nullptr;
    DXGI_MODE_DESC screen_{};
    int64_t idle_frames_ = 0;

    Readback colour_;
    std::array<Readback, kMostCopiesAtClears + kMostDepthBuffers> depths_;
    size_t copies_ = 0;
    std::vector<Texture2D> buffers_;  // the depth buffers seen in this frame
    std::string obstacle_;            // why one of them could not be used
};

// Never destroyed: at exit, Direct3D may have gone first.
Capture& the_capture() {
    static Capture& capture = *new Capture;
    return capture;
}

void STDMETHODCALLTYPE hooked_clear(ID3D11DeviceContext* context, ID3D11DepthStencilView* view, UINT flags, FLOAT depth,
                                    UINT8 stencil) {
    // An overlay that hooked after us calls back here. It must then reach Direct3D, not the overlay again.
    static const Clear first_original = the_capture().original_clear;
    thread_local bool inside = false;
    if (inside) return first_original(context, view, flags, depth, stencil);
    inside = true;
    the_capture().before_clear(context, view);
    the_capture().original_clear.load()(context, view, flags, depth, stencil);
    inside = false;
}

ComPtr<ID3D11DeviceContext> Capture::attach(IDXGISwapChain* swap_chain) {
    ComPtr<ID3D11Device> device;
    ComPtr<ID3D11DeviceContext> context;
    if (FAILED(swap_chain->GetDevice(IID_PPV_ARGS(device.GetAddressOf())))) return context;
    if (device.Get() != device_) release();
    device->GetImmediateContext(context.GetAddressOf());
    device_ = device.Get();
    context_ = context.Get();
    return context;
}

// Checked for every shot, because Direct3D and overlays both rewrite the table.
void Capture::watch_clears(IDXGISwapChain* swap_chain) {
    const auto context = attach(swap_chain);
    DXGI_SWAP_CHAIN_DESC chain{};
    if (!context || FAILED(swap_chain->GetDesc(&chain))) return;
    screen_ = chain.BufferDesc;
    Clear* slot = *reinterpret_cast<Clear**>(context.Get()) + kClearSlot;
    DWORD protection = 0;
    if (*slot == hooked_clear || !VirtualProtect(slot, sizeof *slot, PAGE_EXECUTE_READWRITE, &protection)) return;
    original_clear = *slot;
    *slot = hooked_clear;
    VirtualProtect(slot, sizeof *slot, protection, &protection);
}

void Capture::consider(ID3D11DeviceContext* context, ID3D11DepthStencilView* view) {
    if (!view) return;
    ComPtr<ID3D11Resource> resource;
    Texture2D texture;
    view->GetResource(resource.GetAddressOf());
    if (FAILED(resource->QueryInterface(IID_PPV_ARGS(texture.GetAddressOf())))) return;

    // Frame scaling draws the scene at half the window's size or more. Shadow maps and mirrors have other shapes.
    const D3D11_TEXTURE2D_DESC found = description_of(texture);
    const double across = 1.0 * found.Width / screen_.Width, down = 1.0 * found.Height / screen_.Height;
    if (!(across > 0.49 && std::abs(across / down - 1) < 0.02)) return;
    if (found.SampleDesc.Count > 1) {
        obstacle_ = kMultisampled;
    } else if (!pixel_format(found.Format)) {
        if (!obstacle_.empty()) return;
        obstacle_ = "the game's depth buffer has the unknown DXGI format " + std::to_string(found.Format) +
                    "; set DirectX 11 in Settings > Graphics, and remove graphics mods";
    } else {
        const bool known =
            std::any_of(buffers_.begin(), buffers_.end(), [&](auto& each) { return each.Get() == texture.Get(); });
        if (!known && buffers_.size() < kMostDepthBuffers) buffers_.push_back(texture);
        if (copies_ < kMostCopiesAtClears) depths_[copies_++].copy(context, texture);
    }
}

void Capture::finish(Shot& shot, IDXGISwapChain* swap_chain) {
    try {
        const auto context = attach(swap_chain);
        if (!context) {
            throw Refusal(
                "dataset.frame: the game does not draw with Direct3D 11; use the Legacy edition, not Enhanced "
                "(Direct3D 12), and set DirectX 11 in Settings > Graphics");
        }
        if (shot.wants_colour) read_colour(context.Get(), swap_chain, shot.colour);
        if (shot.wants_depth) read_depth(context.Get(), shot.depth);
    } catch (const std::exception& error) {
        shot.error = error.what();
    }
    shot.done = true;
}

void Capture::read_colour(ID3D11DeviceContext* context, IDXGISwapChain* swap_chain, Texture& colour) {
    Texture2D back_buffer;
    swap_chain->GetBuffer(0, IID_PPV_ARGS(back_buffer.GetAddressOf()));
    const D3D11_TEXTURE2D_DESC found = description_of(back_buffer);
    if (found.SampleDesc.Count > 1) throw Refusal(std::string("dataset.frame: ") + kMultisampled);
    if (!pixel_format(found.Format)) {
        throw Refusal("dataset.frame: the screen has the unknown DXGI format " + std::to_string(found.Format) +
                      "; turn HDR off");
    }
    colour_.copy(context, back_buffer);
    colour_.read(context, [&](const TextureView& view) { colour.copy(view); });
}

void Capture::read_depth(ID3D11DeviceContext* context, Texture& depth) {
    constexpr double kAsGood = 0.95;
    if (obstacle_ == kMultisampled) throw Refusal("dataset.depth: " + obstacle_);
    for (const Texture2D& buffer : buffers_) depths_[copies_++].copy(context, buffer);
    double best = 0;
    const Readback* chosen = nullptr;
    for (size_t i = 0; i < copies_; ++i) {
        depths_[i].read(context, [&](const TextureView& view) {
            const double likeness = scene_likeness(view);
            if (likeness > best * kAsGood) chosen = &depths_[i];
            best = std::max(best, likeness);
        });
    }
    if (chosen) return chosen->read(context, [&](const TextureView& view) { depth.copy(view); });
    if (!obstacle_.empty()) throw Refusal("dataset.depth: " + obstacle_);
    throw Refusal(
        "dataset.depth: the game's depth buffer is empty or out of reach; turn off overlays (Steam, Discord, "
        "GeForce) and graphics mods");
}

}  // namespace

void capture_frame(Shots& shots, void* swap_chain) noexcept {
    the_capture().at_present(shots, static_cast<IDXGISwapChain*>(swap_chain));
}

}  // namespace deepgtav
