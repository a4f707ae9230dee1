// The stand-in's own geometry. It shares no code with the plugin, so that one mistake cannot hide in both.
#pragma once

#include <cmath>

namespace stand_in {

constexpr double kPi = 3.14159265358979323846, kRadian = 180 / kPi;

struct Vec {
    double x = 0, y = 0, z = 0;

    Vec operator+(Vec other) const { return {x + other.x, y + other.y, z + other.z}; }
    Vec operator-(Vec other) const { return {x - other.x, y - other.y, z - other.z}; }
    Vec operator*(double factor) const { return {x * factor, y * factor, z * factor}; }
    double dot(Vec other) const { return x * other.x + y * other.y + z * other.z; }
    double norm() const { return std::sqrt(dot(*this)); }
    double norm_xy() const { return std::hypot(x, y); }
};

// A rigid transform: an origin and three axes.
struct Transform {
    Vec origin, right, forward, up;

    // `angles` is (pitch, roll, yaw) in the natives' rotation order 2: R = Rz Rx Ry.
    Transform(Vec position, Vec angles) : origin(position) {
        const double sp = std::sin(angles.x / kRadian), cp = std::cos(angles.x / kRadian);
        const double sr = std::sin(angles.y / kRadian), cr = std::cos(angles.y / kRadian);
        const double sy = std::sin(angles.z / kRadian), cy = std::cos(angles.z / kRadian);
        right = {cy * cr - sy * sp * sr, sy * cr + cy * sp * sr, -cp * sr};
        forward = {-sy * cp, cy * cp, sp};
        up = {cy * sr + sy * sp * cr, sy * sr - cy * sp * cr, cp * cr};
    }

    Vec to_world(Vec local) const { return origin + right * local.x + forward * local.y + up * local.z; }
    Vec to_local(Vec world) const {
        const Vec offset = world - origin;
        return {offset.dot(right), offset.dot(forward), offset.dot(up)};
    }
};

}  // namespace stand_in
