// GPU-to-CPU readback of Direct3D 11 textures.
#pragma once

#include <d3d11.h>
#include <wrl/client.h>

#include <memory>

#include "core/image_conversion.h"
#include "core/log.h"

namespace deepgtav {

using Microsoft::WRL::ComPtr;
using Texture2D = ComPtr<ID3D11Texture2D>;

constexpr const char* kMultisampled = "the game draws with MSAA; turn it off in Settings > Graphics";

inline D3D11_TEXTURE2D_DESC description_of(const Texture2D& texture) {
    D3D11_TEXTURE2D_DESC description{};
    if (texture) texture->GetDesc(&description);
    return description;
}

inline std::optional<PixelFormat> pixel_format(DXGI_FORMAT format) {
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

// A staging texture, reused while the source's size and format stay the same.
class Readback {
public:
    void copy(ID3D11DeviceContext* context, const Texture2D& source) {
        D3D11_TEXTURE2D_DESC desc = description_of(source);
        const D3D11_TEXTURE2D_DESC staging = description_of(staging_);
        if (desc.Width != staging.Width || desc.Height != staging.Height || desc.Format != staging.Format) {
            desc.MipLevels = desc.ArraySize = 1;
            desc.Usage = D3D11_USAGE_STAGING;
            desc.BindFlags = desc.MiscFlags = 0;
            desc.CPUAccessFlags = D3D11_CPU_ACCESS_READ;
            ComPtr<ID3D11Device> device;
            source->GetDevice(device.GetAddressOf());
            device->CreateTexture2D(&desc, nullptr, staging_.ReleaseAndGetAddressOf());
        }
        if (staging_) context->CopySubresourceRegion(staging_.Get(), 0, 0, 0, 0, source.Get(), 0, nullptr);
    }

    template <class Visitor>
    void read(ID3D11DeviceContext* context, Visitor visit) const {
        const D3D11_TEXTURE2D_DESC staging = description_of(staging_);
        const auto format = pixel_format(staging.Format);
        D3D11_MAPPED_SUBRESOURCE mapped{};
        if (!format || FAILED(context->Map(staging_.Get(), 0, D3D11_MAP_READ, 0, &mapped))) {
            throw UserError(
                "dataset.frame: the graphics card would not hand over a picture; lower the game's resolution");
        }
        const auto unmap = [&](ID3D11Texture2D* texture) { context->Unmap(texture, 0); };
        const std::unique_ptr<ID3D11Texture2D, decltype(unmap)> guard(staging_.Get(), unmap);
        visit(TextureView{*format, static_cast<int>(staging.Width), static_cast<int>(staging.Height), mapped.RowPitch,
                          static_cast<const uint8_t*>(mapped.pData)});
    }

private:
    Texture2D staging_;
};

}  // namespace deepgtav
