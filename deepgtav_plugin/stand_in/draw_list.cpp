#include "stand_in/draw_list.h"

#include <algorithm>

namespace stand_in {
namespace {

constexpr double kFarPlane = 10003.815;
constexpr double kStreamingDistance = 140;  // farther cars, people and objects are not drawn
constexpr int kGround = 0, kPerson = 1, kVehicle = 2, kVegetation = 3, kPlayerFlag = 0x80;

class DrawListBuilder {
public:
    explicit DrawListBuilder(const World& world)
        : camera_(world.rendered_camera.position, world.rendered_camera.angles),
          near_(world.rendered_camera.near_clip),
          focal_(1 / std::tan(world.rendered_camera.fov / 2 / kRadian)),
          aspect_(1.0 * world.quirks.width / world.quirks.height),
          daylight_(world.quirks.black || world.event == Event::kFadeIn
                        ? 0
                        : std::clamp(0.7 - 0.6 * std::cos(world.exposure_clock / 43200 * kPi), 0.3, 1.0)) {
        const bool sunny = world.weather == "CLEAR" || world.weather == "EXTRASUNNY";
        const auto colour = shaded(sunny ? Rgb{120, 170, 235} : Rgb{165, 172, 182}, 1);
        draw_list.sky = {{{-1, -1, 0, 1}, colour}, {{3, -1, 0, 1}, colour}, {{-1, 3, 0, 1}, colour}};
    }

    void quad(const std::array<Vec, 4>& corners, Rgb colour, int stencil, double shade = 1) {
        std::array<Vec, 4> local;
        std::transform(corners.begin(), corners.end(), local.begin(), [&](Vec p) { return camera_.to_local(p); });
        if (std::all_of(local.begin(), local.end(), [](Vec p) { return p.y < 0; })) return;
        std::vector<Vertex>& vertices = draw_list.by_stencil[stencil];
        for (const int corner : {0, 1, 2, 0, 2, 3}) {
            const Vec at = local[corner];
            const double depth = near_ * (kFarPlane - at.y) / (kFarPlane - near_);
            vertices.push_back({to_float4(at.x * focal_ / aspect_, at.z * focal_, depth, at.y), shaded(colour, shade)});
        }
    }

    // The front faces of the box between two fractions of an entity's extent.
    void box(const Entity& entity, Vec from, Vec to, Rgb colour, int stencil) {
        const Transform transform = entity.transform();
        const Vec min = entity.model->min, size = entity.model->max - min, eye = transform.to_local(camera_.origin);
        const auto at = [&](Vec t) { return min + Vec{size.x * t.x, size.y * t.y, size.z * t.z}; };
        const Vec low = at(from), high = at(to);
        constexpr std::array kAxes = {&Vec::x, &Vec::y, &Vec::z};
        for (size_t i = 0; i < kAxes.size(); ++i) {
            const auto normal = kAxes[i], across = kAxes[(i + 1) % 3], along = kAxes[(i + 2) % 3];
            if (eye.*normal > low.*normal && eye.*normal < high.*normal) continue;
            std::array<Vec, 4> corners;
            for (size_t k = 0; k < corners.size(); ++k) {
                corners[k].*normal = std::clamp(eye.*normal, low.*normal, high.*normal);
                corners[k].*across = (k == 1 || k == 2 ? high : low).*across;
                corners[k].*along = (k >= 2 ? high : low).*along;
                corners[k] = transform.to_world(corners[k]);
            }
            quad(corners, colour, stencil, 0.7 + 0.15 * i);
        }
    }

    bool is_inside(const Entity& entity) const {
        const Vec eye = entity.transform().to_local(camera_.origin), min = entity.model->min, max = entity.model->max;
        return eye.x > min.x && eye.x < max.x && eye.y > min.y && eye.y < max.y && eye.z > min.z && eye.z < max.z;
    }

    DrawList draw_list;

private:
    static std::array<float, 4> to_float4(double a, double b, double c, double d) {
        return {static_cast<float>(a), static_cast<float>(b), static_cast<float>(c), static_cast<float>(d)};
    }
    std::array<float, 4> shaded(Rgb colour, double shade) const {
        const double gain = daylight_ * shade / 255;
        return to_float4(colour[0] * gain, colour[1] * gain, colour[2] * gain, 1);
    }

    Transform camera_;
    double near_, focal_, aspect_, daylight_;
};

void add_grass(DrawListBuilder& builder, const RingRoad& ring) {
    constexpr Rgb kGrass{96, 124, 72};
    const RingRoad horizon{1200};
    const Vec centre{0, 0, kGroundHeight};
    for (int node = 0; node < RingRoad::kNodes; ++node) {
        const double from = node * RingRoad::kNodeAngle, to = from + RingRoad::kNodeAngle;
        const double inner = ring.inner_edge(), outer = ring.outer_edge();
        builder.quad({centre, ring.point({from, inner}), ring.point({to, inner}), centre}, kGrass, kGround);
        builder.quad({ring.point({from, outer}), horizon.point({from}), horizon.point({to}), ring.point({to, outer})},
                     kGrass, kGround);
    }
}

void add_road(DrawListBuilder& builder, const RingRoad& ring, double height) {
    constexpr double kLineHalfWidth = 0.1, kMarkingHeight = 0.005;
    for (int node = 0; node < RingRoad::kNodes; ++node) {
        const auto strip = [&](double inner, double outer, double fraction, double raised, Rgb colour) {
            const double from = node * RingRoad::kNodeAngle, to = from + fraction * RingRoad::kNodeAngle;
            const Vec lift{0, 0, height + raised};
            builder.quad({ring.point({from, inner}) + lift, ring.point({from, outer}) + lift,
                          ring.point({to, outer}) + lift, ring.point({to, inner}) + lift},
                         colour, kGround);
        };
        strip(ring.inner_edge(), ring.outer_edge(), 1, 0, {78, 78, 82});
        for (int line = 0; line <= ring.lanes(); ++line) {
            const double at = ring.inner_edge() + line * RingRoad::kLaneWidth;
            const bool divides = line == ring.clockwise, solid = divides || line % ring.lanes() == 0;
            strip(at - kLineHalfWidth, at + kLineHalfWidth, solid ? 1 : 0.4, kMarkingHeight,
                  divides ? Rgb{225, 190, 60} : Rgb{230, 230, 230});
        }
    }
}

void add_entity(DrawListBuilder& builder, const Entity& entity, int flags) {
    constexpr Rgb kDark{35, 40, 48};
    const Model& model = *entity.model;
    if (model.is_vehicle()) {
        builder.box(entity, {0.04, 0.1, 0}, {0.96, 0.9, 0.15}, kDark, kVehicle | flags);
        builder.box(entity, {0, 0, 0.15}, {1, 1, 0.65}, entity.colour, kVehicle | flags);
        builder.box(entity, {0.06, 0.1, 0.65}, {0.94, 0.75, 1}, kDark, kVehicle | flags);
    } else if (entity.mount) {  // with the legs drawn up
        builder.box(entity, {0, 0, 0.35}, {1, 1, 1}, entity.colour, kPerson);
    } else if (model.kind == ModelKind::kSign) {  // it faces its own -y
        builder.box(entity, {0.45, 0.6, 0}, {0.55, 1, 0.9}, {150, 150, 150}, kGround);
        builder.box(entity, {0, 0, 0.735}, {1, 0.6, 1},
                    model.name == "prop_sign_road_01a" ? Rgb{200, 20, 25} : Rgb{220, 190, 40}, kGround);
    } else if (model.kind == ModelKind::kTree) {
        builder.box(entity, {0.42, 0.42, 0}, {0.58, 0.58, 0.4}, {90, 65, 45}, kVegetation);
        builder.box(entity, {0, 0, 0.4}, {1, 1, 1}, {50, 105, 50}, kVegetation);
    } else {
        const Rgb colour = model.kind == ModelKind::kBuilding ? Rgb{196, 176, 150} : entity.colour;
        builder.box(entity, {0, 0, 0}, {1, 1, 1}, colour, model.is_ped() ? kPerson | flags : kGround);
    }
}

}  // namespace

DrawList build_draw_list(const World& world) {
    DrawListBuilder builder(world);
    const std::vector<RingRoad> roads = world.roads();
    add_grass(builder, roads.front());
    for (size_t i = 0; i < roads.size(); ++i) add_road(builder, roads[i], 0.01 * i);  // the others lie on the grass
    for (const auto& [handle, entity] : world.entities) {
        const bool streamed = entity.model->kind >= ModelKind::kTree
                                  ? world.scenery_delay == 0
                                  : (entity.position - world.rendered_camera.position).norm() < kStreamingDistance;
        if (!entity.visible || !streamed || (handle == world.player && world.vehicle) || builder.is_inside(entity))
            continue;
        add_entity(builder, entity, handle == world.player || handle == world.vehicle ? kPlayerFlag : 0);
    }
    return std::move(builder.draw_list);
}

}  // namespace stand_in
