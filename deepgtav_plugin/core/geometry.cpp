#include "core/geometry.h"

#include <algorithm>

namespace deepgtav {
namespace {

constexpr double kNearPlane = 0.15;
constexpr double kGimbalLock = 1e-6;

Pose about_x(double degrees) {
    const double c = std::cos(degrees * kDegree), s = std::sin(degrees * kDegree);
    return {{}, {1, 0, 0}, {0, c, s}, {0, -s, c}};
}

Pose about_y(double degrees) {
    const double c = std::cos(degrees * kDegree), s = std::sin(degrees * kDegree);
    return {{}, {c, 0, -s}, {0, 1, 0}, {s, 0, c}};
}

Pose about_z(Vec3 position, double degrees) {
    const double c = std::cos(degrees * kDegree), s = std::sin(degrees * kDegree);
    return {position, {c, s, 0}, {-s, c, 0}, {0, 0, 1}};
}

double angle(double y, double x) { return std::atan2(y, x) / kDegree; }

}  // namespace

double heading_of(Vec3 direction) { return std::fmod(angle(-direction.x, direction.y) + 360, 360); }

Pose pose_from(Vec3 position, Vec3 rotation) {
    return about_z(position, rotation.z).to_world(about_y(rotation.y)).to_world(about_x(rotation.x));
}

Vec3 rotation_of(const Pose& pose) {
    const double level = length(flat(pose.right));
    const double roll = angle(-pose.right.z, level);
    if (level < kGimbalLock) return {0, roll, angle(-pose.forward.x, pose.forward.y)};
    return {angle(pose.forward.z, pose.up.z), roll, angle(pose.right.y, pose.right.x)};
}

Pose pose_from_zxy(Vec3 position, Vec3 rotation) {
    return about_z(position, rotation.z).to_world(about_x(rotation.x)).to_world(about_y(rotation.y));
}

Vec3 zxy_rotation_of(const Pose& pose) {
    const double level = length(flat(pose.forward));
    const double pitch = angle(pose.forward.z, level);
    if (level < kGimbalLock) return {pitch, 0, angle(pose.right.y, pose.right.x)};
    return {pitch, angle(-pose.right.z, pose.up.z), angle(-pose.forward.x, pose.forward.y)};
}

std::optional<Outline> outline_of(const View& view, const Pose& pose, const Box& extent) {
    std::array<Vec3, 8> corners;
    for (size_t i = 0; i < corners.size(); ++i) {
        const Vec3 corner{(i & 1 ? extent.max : extent.min).x, (i & 2 ? extent.max : extent.min).y,
                          (i & 4 ? extent.max : extent.min).z};
        corners[i] = view.pose.to_own(pose.to_world(corner));
    }

    const double half_height = view.half_height(), half_width = half_height * view.aspect;
    Rectangle whole{HUGE_VAL, HUGE_VAL, -HUGE_VAL, -HUGE_VAL};
    const auto include = [&](Vec3 point) {
        const double u = 0.5 + point.x / (2 * half_width * point.y), v = 0.5 - point.z / (2 * half_height * point.y);
        whole = {std::min(whole.left, u), std::min(whole.top, v), std::max(whole.right, u), std::max(whole.bottom, v)};
    };
    for (size_t i = 0; i < corners.size(); ++i) {
        const Vec3 from = corners[i];
        if (from.y < kNearPlane) continue;
        include(from);
        for (const size_t axis : {1, 2, 4}) {  // an edge that passes behind the camera ends at the near plane
            const Vec3 to = corners[i ^ axis];
            if (to.y < kNearPlane) include(from + (to - from) * ((from.y - kNearPlane) / (from.y - to.y)));
        }
    }

    const Rectangle cut{std::max(whole.left, 0.0), std::max(whole.top, 0.0), std::min(whole.right, 1.0),
                        std::min(whole.bottom, 1.0)};
    if (!(cut.left < cut.right && cut.top < cut.bottom)) return std::nullopt;
    return Outline{cut, 1 - cut.area() / whole.area()};
}

}  // namespace deepgtav
