#include "core/geometry.h"

#include <algorithm>

namespace deepgtav {
namespace {

constexpr double kGimbalLock = 1e-6;

Pose rotation_x(double degrees) {
    const double c = std::cos(degrees * kDegree), s = std::sin(degrees * kDegree);
    return {{}, {1, 0, 0}, {0, c, s}, {0, -s, c}};
}

Pose rotation_y(double degrees) {
    const double c = std::cos(degrees * kDegree), s = std::sin(degrees * kDegree);
    return {{}, {c, 0, -s}, {0, 1, 0}, {s, 0, c}};
}

Pose rotation_z(Vec3 position, double degrees) {
    const double c = std::cos(degrees * kDegree), s = std::sin(degrees * kDegree);
    return {position, {c, s, 0}, {-s, c, 0}, {0, 0, 1}};
}

double angle(double y, double x) { return std::atan2(y, x) / kDegree; }

}  // namespace

double heading_of(Vec3 direction) { return std::fmod(angle(-direction.x, direction.y) + 360, 360); }

Pose pose_from(Vec3 position, Vec3 rotation) {
    return rotation_z(position, rotation.z).to_world(rotation_y(rotation.y)).to_world(rotation_x(rotation.x));
}

Vec3 rotation_of(const Pose& pose) {
    const double xy_length = length(xy(pose.right));
    const double roll = angle(-pose.right.z, xy_length);
    if (xy_length < kGimbalLock) return {0, roll, angle(-pose.forward.x, pose.forward.y)};
    return {angle(pose.forward.z, pose.up.z), roll, angle(pose.right.y, pose.right.x)};
}

Pose pose_from_zxy(Vec3 position, Vec3 rotation) {
    return rotation_z(position, rotation.z).to_world(rotation_x(rotation.x)).to_world(rotation_y(rotation.y));
}

Vec3 zxy_rotation_of(const Pose& pose) {
    const double xy_length = length(xy(pose.forward));
    const double pitch = angle(pose.forward.z, xy_length);
    if (xy_length < kGimbalLock) return {pitch, 0, angle(pose.right.y, pose.right.x)};
    return {pitch, angle(-pose.right.z, pose.up.z), angle(-pose.forward.x, pose.forward.y)};
}

std::optional<ProjectedBox> project_box(const CameraView& view, const Pose& pose, const BoundingBox& extent) {
    std::array<Vec3, 8> corners;
    for (size_t i = 0; i < corners.size(); ++i) {
        const Vec3 corner{(i & 1 ? extent.max : extent.min).x, (i & 2 ? extent.max : extent.min).y,
                          (i & 4 ? extent.max : extent.min).z};
        corners[i] = view.pose.to_local(pose.to_world(corner));
    }

    const double half_height = view.half_height(), half_width = half_height * view.aspect;
    Rect full{HUGE_VAL, HUGE_VAL, -HUGE_VAL, -HUGE_VAL};
    const auto include = [&](Vec3 point) {
        const double u = 0.5 + point.x / (2 * half_width * point.y), v = 0.5 - point.z / (2 * half_height * point.y);
        full = {std::min(full.left, u), std::min(full.top, v), std::max(full.right, u), std::max(full.bottom, v)};
    };
    for (size_t i = 0; i < corners.size(); ++i) {
        const Vec3 from = corners[i];
        if (from.y < kNearClip) continue;
        include(from);
        for (const size_t axis : {1, 2, 4}) {  // clip edges at the near plane
            const Vec3 to = corners[i ^ axis];
            if (to.y < kNearClip) include(from + (to - from) * ((from.y - kNearClip) / (from.y - to.y)));
        }
    }

    const Rect clipped{std::max(full.left, 0.0), std::max(full.top, 0.0), std::min(full.right, 1.0),
                       std::min(full.bottom, 1.0)};
    if (!(clipped.left < clipped.right && clipped.top < clipped.bottom)) return std::nullopt;
    return ProjectedBox{clipped, 1 - clipped.area() / full.area()};
}

}  // namespace deepgtav
