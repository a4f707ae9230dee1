// Metres and degrees. World axes are east, north, up; local axes are right, forward, up.
#pragma once

#include <array>
#include <cmath>
#include <optional>

namespace deepgtav {

constexpr double kDegree = 3.14159265358979323846 / 180;
constexpr double kNearClip = 0.15;

struct Vec3 {
    double x = 0, y = 0, z = 0;
};

inline Vec3 operator+(Vec3 a, Vec3 b) { return {a.x + b.x, a.y + b.y, a.z + b.z}; }
inline Vec3 operator-(Vec3 a, Vec3 b) { return {a.x - b.x, a.y - b.y, a.z - b.z}; }
inline Vec3 operator*(Vec3 a, double k) { return {a.x * k, a.y * k, a.z * k}; }
inline double dot(Vec3 a, Vec3 b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
inline double length(Vec3 a) { return std::sqrt(dot(a, a)); }
inline Vec3 xy(Vec3 a) { return {a.x, a.y, 0}; }
inline Vec3 normalize(Vec3 a) { return length(a) > 0 ? a * (1 / length(a)) : a; }
inline Vec3 right_of(Vec3 direction) { return {direction.y, -direction.x, 0}; }

// 0 to 360: north is 0, and west is 90.
double heading_of(Vec3 direction);

struct Pose {
    Vec3 position;
    Vec3 right{1, 0, 0}, forward{0, 1, 0}, up{0, 0, 1};

    Vec3 rotate(Vec3 local) const { return right * local.x + forward * local.y + up * local.z; }
    Vec3 to_world(Vec3 local) const { return position + rotate(local); }
    Pose to_world(const Pose& local) const {
        return {to_world(local.position), rotate(local.right), rotate(local.forward), rotate(local.up)};
    }
    Vec3 to_local(Vec3 world) const {
        const Vec3 offset = world - position;
        return {dot(offset, right), dot(offset, forward), dot(offset, up)};
    }
};

// Rotations are (pitch, roll, yaw). The protocol's is R = Rz Ry Rx.
Pose pose_from(Vec3 position, Vec3 rotation);
Vec3 rotation_of(const Pose& pose);

// The natives' rotation order 2 is R = Rz Rx Ry.
Pose pose_from_zxy(Vec3 position, Vec3 rotation);
Vec3 zxy_rotation_of(const Pose& pose);

struct BoundingBox {
    Vec3 min, max;
};

// A pinhole camera whose principal point is the centre of the image.
struct CameraView {
    Pose pose;
    double fov = 60;    // vertical
    double aspect = 1;  // half_width / half_height

    double half_height() const { return std::tan(fov * kDegree / 2); }
    double half_width() const { return half_height() * aspect; }
};

// In normalised image coordinates, from the top left corner.
struct Rect {
    double left = 0, top = 0, right = 1, bottom = 1;

    double area() const { return (right - left) * (bottom - top); }
};

struct ProjectedBox {
    Rect in_frame;
    double truncated = 0;  // the fraction of the unclipped rectangle that is outside the frame
};

// The 2D bounding box of a projected 3D box, or nullopt if it is out of the frame.
std::optional<ProjectedBox> project_box(const CameraView& view, const Pose& pose, const BoundingBox& extent);

}  // namespace deepgtav
