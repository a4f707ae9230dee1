// The game has several depth buffers, exposes none, and may clear one, or just its stencil, before Present. So during a
// captured frame, each one with the screen's aspect is copied before it is cleared and again at Present, and the copy
// that best resembles the finished scene is used.
#pragma once

#include <set>

#include "core/capture_queue.h"
#include "windows/context_hooks.h"
#include "windows/readback.h"

namespace deepgtav {

class DepthCapture : public ContextListener {
public:
    // Called at the Presents before and after the frame. finish throws UserError if no copy holds a scene.
    void begin(ID3D11DeviceContext* context, UINT screen_width, UINT screen_height);
    void finish(ID3D11DeviceContext* context, Texture& depth);
    // Frees the GPU memory.
    void release();

    void on_bind(ID3D11DeviceContext* context, ID3D11DepthStencilView* view) override;
    void before_clear(ID3D11DeviceContext* context, ID3D11DepthStencilView* view) override;

private:
    static constexpr size_t kMaxCandidates = 4, kMaxClearCopies = 8;

    // A depth buffer that could be the scene's. It is remembered for as long as the game keeps it.
    struct Candidate {
        ComPtr<ID3D11DepthStencilView> view;
        Texture2D texture;
        UINT pixels = 0;
        bool used = false;  // in this frame
        size_t clears = 0;
    };
    struct Copy {
        Readback readback;
        std::string origin;
    };

    Candidate* track(ID3D11DepthStencilView* view);
    bool is_usable(const D3D11_TEXTURE2D_DESC& desc);
    void copy(ID3D11DeviceContext* context, const Candidate& candidate, const std::string& when);
    void log_candidates(const std::string& outcome);

    UINT screen_width_ = 0, screen_height_ = 0;
    std::vector<Candidate> candidates_;
    std::array<Copy, kMaxClearCopies + kMaxCandidates> copies_;
    size_t copy_count_ = 0;
    bool saw_bind_ = false;
    std::string rejection_;  // why a screen-shaped buffer could not be used
    std::set<std::string> descriptions_, logged_;
};

}  // namespace deepgtav
