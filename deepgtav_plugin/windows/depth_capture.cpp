#include "windows/depth_capture.h"

#include <algorithm>

namespace deepgtav {
namespace {

std::string format_size(UINT width, UINT height) { return std::to_string(width) + "x" + std::to_string(height); }

std::string describe(const D3D11_TEXTURE2D_DESC& desc) {
    return format_size(desc.Width, desc.Height) + " in DXGI format " + std::to_string(desc.Format) +
           (desc.SampleDesc.Count > 1 ? " with MSAA" : "");
}

bool has_other_references(IUnknown* object) {
    object->AddRef();
    return object->Release() > 1;
}

}  // namespace

void DepthCapture::begin(ID3D11DeviceContext* context, UINT screen_width, UINT screen_height) {
    if (screen_width != screen_width_ || screen_height != screen_height_) candidates_.clear();
    screen_width_ = screen_width;
    screen_height_ = screen_height;
    for (Candidate& item : candidates_) {
        item.used = false;
        item.clears = 0;
    }
    copy_count_ = 0;
    saw_bind_ = false;
    rejection_.clear();
    descriptions_.clear();
    attach_listener(context, *this);
}

void DepthCapture::release() {
    candidates_.clear();
    copies_ = {};
}

void DepthCapture::on_bind(ID3D11DeviceContext*, ID3D11DepthStencilView* view) {
    saw_bind_ = true;
    track(view);
}

void DepthCapture::before_clear(ID3D11DeviceContext* context, ID3D11DepthStencilView* view) {
    Candidate* candidate = track(view);
    // One buffer must not use up the copy slots that the scene's buffer needs.
    if (!candidate || ++candidate->clears > kMaxClearCopies / 2 || copy_count_ == kMaxClearCopies) return;
    copy(context, *candidate, "before clear " + std::to_string(candidate->clears));
}

DepthCapture::Candidate* DepthCapture::track(ID3D11DepthStencilView* view) {
    if (!view) return nullptr;
    ComPtr<ID3D11Resource> resource;
    Texture2D texture;
    view->GetResource(resource.GetAddressOf());
    if (FAILED(resource->QueryInterface(IID_PPV_ARGS(texture.GetAddressOf())))) return nullptr;
    const D3D11_TEXTURE2D_DESC desc = description_of(texture);
    descriptions_.insert(describe(desc));
    if (!is_usable(desc)) return nullptr;

    auto known = std::find_if(candidates_.begin(), candidates_.end(),
                              [&](const Candidate& item) { return item.texture.Get() == texture.Get(); });
    if (known == candidates_.end()) {
        const Candidate added{view, texture, desc.Width * desc.Height};
        if (candidates_.size() == kMaxCandidates) {
            const auto rank = [](const Candidate& item) { return std::pair(item.used, item.pixels); };
            const auto worst = std::min_element(candidates_.begin(), candidates_.end(),
                                                [&](auto& first, auto& second) { return rank(first) < rank(second); });
            if (worst->used && worst->pixels > added.pixels) return nullptr;
            candidates_.erase(worst);
        }
        known = candidates_.insert(candidates_.end(), added);
    }
    known->used = true;
    return &*known;
}

// Frame scaling draws the scene at half the window's size or more. Shadow maps and mirrors have other shapes.
bool DepthCapture::is_usable(const D3D11_TEXTURE2D_DESC& desc) {
    const double scale_x = 1.0 * desc.Width / screen_width_, scale_y = 1.0 * desc.Height / screen_height_;
    if (!(scale_x > 0.49 && std::abs(scale_x / scale_y - 1) < 0.02)) return false;
    if (desc.SampleDesc.Count > 1) {
        rejection_ = kMultisampled;
        return false;
    }
    if (pixel_format(desc.Format)) return true;
    if (rejection_.empty()) {
        rejection_ = "the game's depth buffer has the unknown DXGI format " + std::to_string(desc.Format) +
                     "; set DirectX 11 in Settings > Graphics, and remove graphics mods";
    }
    return false;
}

void DepthCapture::copy(ID3D11DeviceContext* context, const Candidate& candidate, const std::string& when) {
    Copy& slot = copies_.at(copy_count_++);
    slot.readback.copy(context, candidate.texture);
    slot.origin = describe(description_of(candidate.texture)) + " " + when;
}

void DepthCapture::finish(ID3D11DeviceContext* context, Texture& depth) {
    ComPtr<ID3D11DepthStencilView> still_bound;
    context->OMGetRenderTargets(0, nullptr, still_bound.GetAddressOf());
    track(still_bound.Get());
    // A buffer that the game no longer draws into holds an old scene. Without hooks, only its release shows that.
    const auto is_stale = [&](const Candidate& item) {
        return !item.used && (saw_bind_ || !has_other_references(item.view.Get()));
    };
    candidates_.erase(std::remove_if(candidates_.begin(), candidates_.end(), is_stale), candidates_.end());
    for (const Candidate& item : candidates_) copy(context, item, "at Present");

    std::vector<DepthScore> scores;
    for (size_t i = 0; i < copy_count_ && rejection_ != kMultisampled; ++i) {
        copies_[i].readback.read(context, [&](const TextureView& view) {
            scores.push_back({view.width * view.height, scene_score(view)});
        });
    }
    const auto chosen = select_depth_buffer(scores);
    log_candidates(chosen ? "took " + copies_[*chosen].origin : "none holds a scene");
    if (chosen) return copies_[*chosen].readback.read(context, [&](const TextureView& view) { depth.copy(view); });
    if (!rejection_.empty()) throw UserError("dataset.depth: " + rejection_);
    throw UserError(
        "dataset.depth: the game's depth buffer is empty or out of reach; turn off overlays (Steam, Discord, "
        "GeForce) and graphics mods");
}

void DepthCapture::log_candidates(const std::string& outcome) {
    constexpr size_t kMaxLines = 50;
    std::string line = "depth candidates on a screen of " + format_size(screen_width_, screen_height_) + ": ";
    for (const std::string& item : descriptions_) line += item + "; ";
    line += outcome;
    if (logged_.size() < kMaxLines && logged_.insert(line).second) log_line(line);
}

}  // namespace deepgtav
