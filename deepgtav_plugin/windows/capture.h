#pragma once

#include "core/capture_queue.h"

namespace deepgtav {

// Call it on the render thread just before each Present. It fills the captures that are due from Direct3D 11.
void capture_frame(CaptureQueue& captures, void* swap_chain) noexcept;

}  // namespace deepgtav
