#pragma once

#include "core/shots.h"

namespace deepgtav {

// Call it on the render thread just before each Present. It fills the shots that are due from Direct3D 11.
void capture_frame(Shots& shots, void* swap_chain) noexcept;

}  // namespace deepgtav
