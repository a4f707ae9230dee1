// One frame as triangles, which the game thread hands to the render thread.
#pragma once

#include "stand_in/world.h"

namespace stand_in {

struct Vertex {
    std::array<float, 4> position;  // in clip space, with reversed depth
    std::array<float, 4> colour;
};

struct DrawList {
    std::vector<Vertex> sky;
    std::map<int, std::vector<Vertex>> by_stencil;
};

DrawList build_draw_list(const World& world);

}  // namespace stand_in
