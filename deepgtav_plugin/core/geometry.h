// Metres and degrees. The world's axes are east, north, up; a body's are right, forward, up.
#pragma once

#include <array>
#include <cmath>
#include <optional>

namespace deepgtav {

constexpr double kDegree = 3.14159265358979323846 / 180;

struct Vec3 {
    double x = 0, y = 0, z = 0;
};

inline Vec3 operator+(Vec3 a, Vec3 b) { return {a.x + b.x, a.y + b.y, a.z + b.z}; }
inline Vec3 operator-(Vec3 a, Vec3 b) { return {a.x - b.x, a.y - b.y, a.z - b.z}; }
inline Vec3 operator*(Vec3 a, double k) { return {a.x * k, a.y * k, a.z * k}; }
inline double dot(Vec3 a, Vec3 b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
inline double length(Vec3 a) { return std::sqrt(dot(a, a)); }
inline Vec3 flat(Vec3 a) { return {a.x, a.y, 0}; }
inline Vec3 unit(Vec3 a) { return length(a) > 0 ? a * (1 / length(a)) : a; }
inline Vec3 right_of(Vec3 direction) { return {direction.y, -direction.x, 0}; }

// 0 to 360: north is 0, and west is 90.
double heading_of(Vec3 direction);

struct Pose {
    Vec3 position;
    Vec3 right{1, 0, 0}, forward{0, 1, 0}, up{0, 0, 1};

    Vec3 turn(Vec3 own) const { return right * own.x + forward * own.y + up * own.z; }
    Vec3 to_world(Vec3 own) const { return position + turn(own); }
    Pose to_world(const Pose& own) const {
        return {to_world(own.position), turn(own.right), turn(own.forward), turn(own.up)};
    }
    Vec3 to_own(Vec3 world) const {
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

struct Box {
    Vec3 min, max;
};

// A pinhole camera whose principal point is the centre of the picture.
struct View {
    Pose pose;
    double fov = 60;    // vertical
    double aspect = 1;  // width over height, as angles go

    double half_height() const { return std::tan(fov * kDegree / 2); }
    double half_width() const { return half_height() * aspect; }
};

// In shares of the picture, from its top left corner.
struct Rectangle {
    double left = 0, top = 0, right = 1, bottom = 1;

    double area() const { return (right - left) * (bottom - top); }
};

struct Outline {
    Rectangle in_frame;
    double truncated = 0;  // the share of the whole outline that is outside the frame
};

// The rectangle around a box's picture; nothing if the box is out of the frame.
std::optional<Outline> outline_of(const View& view, const Pose& pose, const Box& extent);

}  // namespace deepgtav
