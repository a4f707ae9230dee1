// The script's thread orders pictures by the number of their Present, and the render thread takes them.
#pragma once

#include <atomic>
#include <deque>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "core/pixels.h"

namespace deepgtav {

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
struct Shot {
    int64_t present = 0;
    bool wants_colour = false, wants_depth = false;
    bool late = false;  // taken from a later frame than was ordered
    Texture colour, depth;
    std::string error;
    std::atomic<bool> done = false;
};

class Shots {
public:
    int64_t presents() const { return presents_; }

    // Depth is gathered all through a frame, so only a Present two or more ahead is sure to be in time.
    std::shared_ptr<Shot> order(int64_t present, bool colour, bool depth);
    void cancel_orders();

    // For the render thread, as each frame ends. Gives the shot to take of the frame that now begins, if any.
    std::shared_ptr<Shot> count_present();

private:
    std::mutex mutex_;
    std::atomic<int64_t> presents_ = 0;
    int64_t last_ordered_ = 0;
    std::deque<std::shared_ptr<Shot>> orders_;
    std::vector<std::shared_ptr<Shot>> pool_;  // so that a frame's megabytes are not allocated afresh each time
};

}  // namespace deepgtav
