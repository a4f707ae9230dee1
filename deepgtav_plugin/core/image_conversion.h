// Converts the game's buffers to the protocol's: cropped, resampled, and with depth in metres.
#pragma once

#include <cstdint>
#include <vector>

#include "core/geometry.h"

namespace deepgtav {

constexpr double kSkyDepth = 10000;

enum class PixelFormat { kBgra8, kRgba8, kDepth32Stencil8, kDepth24Stencil8 };

constexpr size_t bytes_per_pixel(PixelFormat format) { return format == PixelFormat::kDepth32Stencil8 ? 8 : 4; }

// A non-owning view of a mapped texture.
struct TextureView {
    PixelFormat format = PixelFormat::kBgra8;
    int width = 0, height = 0;
    size_t pitch = 0;  // bytes from one row to the next, which may include padding
    const uint8_t* bytes = nullptr;
};

// A source region and an output size.
struct Crop {
    Rect region;
    int width = 0, height = 0;
};

enum class Channels { kBgr, kRgb };

// Filtered, so that thin features do not alias.
void resample_colour(const TextureView& source, const Crop& crop, Channels order, uint8_t* rows, size_t pitch);

// Nearest-neighbour, since interpolating depths or classes gives invalid values.
void resample_depth(const TextureView& source, const Crop& crop, double near_clip, uint8_t* floats);
void resample_stencil(const TextureView& source, const Crop& crop, uint8_t* classes);

// The game's depth is reversed: 1 at the near plane, 0 at the far one.
double depth_in_metres(double stored, double near_clip);

// How much a depth buffer resembles the finished scene: the fraction that is drawn or marked as sky, plus 1 if its
// stencil still holds classes. 0 is empty.
double scene_score(const TextureView& depth);

struct DepthScore {
    int pixels = 0;
    double score = 0;
};

// Given a frame's depth buffer copies in capture order, returns the index of the scene's, if any.
std::optional<size_t> select_depth_buffer(const std::vector<DepthScore>& copies);

}  // namespace deepgtav
