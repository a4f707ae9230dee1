// The script thread requests captures by Present number, and the render thread fulfils them.
#pragma once

#include <atomic>
#include <deque>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "core/image_conversion.h"

namespace deepgtav {

constexpr int64_t kIdleFrames = 600;  // without a capture, after which its buffers are freed

class Texture {
public:
    void copy(const TextureView& source) {
        bytes_.assign(source.bytes, source.bytes + source.pitch * (source.height - 1) +
                                        source.width * bytes_per_pixel(source.format));
        layout_ = source;
    }
    TextureView view() const { return {layout_.format, layout_.width, layout_.height, layout_.pitch, bytes_.data()}; }

private:
    TextureView layout_;
    std::vector<uint8_t> bytes_;
};

// The render thread owns it until `done`. After that it is only read.
struct FrameCapture {
    int64_t present = 0;
    bool needs_colour = false, needs_depth = false;
    bool late = false;  // captured from a later frame than was requested
    Texture colour, depth;
    std::string error;
    std::atomic<bool> done = false;
};

class CaptureQueue {
public:
    int64_t present_count() const { return present_count_; }

    // Depth is copied throughout a frame, so only a Present two or more ahead is sure to be in time.
    std::shared_ptr<FrameCapture> enqueue(int64_t present, bool colour, bool depth);
    void cancel_pending();

    // For the render thread, as each frame ends. Returns the capture requested for the next frame, if any.
    std::shared_ptr<FrameCapture> on_present();

private:
    std::mutex mutex_;
    std::atomic<int64_t> present_count_ = 0;
    int64_t last_requested_ = 0;
    std::deque<std::shared_ptr<FrameCapture>> pending_;
    std::vector<std::shared_ptr<FrameCapture>> pool_;  // avoids allocating megabytes per frame
};

}  // namespace deepgtav
