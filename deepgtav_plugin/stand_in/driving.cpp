// How the world's cars and people move.
#include <algorithm>
#include <cstring>
#include <utility>

#include "stand_in/world.h"

namespace stand_in {
namespace {

constexpr double kWheelbase = 2.7;

double apply_dead_zone(double input) {
    constexpr double kDeadZone = 0.25;
    return std::copysign(std::clamp((std::abs(input) - kDeadZone) / (1 - kDeadZone), 0.0, 1.0), input);
}

// The wheel angle as a fraction of the steering lock. The default curve is the one that steering mods use in place of
// the game's unpublished one; the others are ways in which that may differ.
double steering_fraction(double input, double speed, int curve) {
    constexpr int kGentle = 1, kFlat = 2, kSquared = 3;
    if (curve == kGentle) return input / (1 + speed / 20);
    if (curve == kFlat) return input;
    const double fraction = input * std::min(0.15 + std::pow(1.13, 7.2 - speed), 1.0);
    return curve == kSquared ? fraction * std::abs(input) : fraction;
}

// The separating axis test, on the first box's two horizontal axes.
bool has_separating_axis(const Entity& first, const Entity& second) {
    const Transform reference = first.transform(), other = second.transform();
    Vec low{HUGE_VAL, HUGE_VAL, 0}, high{-HUGE_VAL, -HUGE_VAL, 0};
    for (const double x : {second.model->min.x, second.model->max.x}) {
        for (const double y : {second.model->min.y, second.model->max.y}) {
            const Vec corner = reference.to_local(other.to_world({x, y, 0}));
            low = {std::min(low.x, corner.x), std::min(low.y, corner.y), 0};
            high = {std::max(high.x, corner.x), std::max(high.y, corner.y), 0};
        }
    }
    const Model& box = *first.model;
    return low.x > box.max.x || high.x < box.min.x || low.y > box.max.y || high.y < box.min.y;
}

void write_float(Entity& car, uint32_t offset, double value) {
    const auto stored = static_cast<float>(value);
    std::memcpy(&car.memory.at(offset), &stored, sizeof stored);
}

}  // namespace

bool World::is_blocked(const Entity& car) {
    const Transform transform = car.transform();
    return std::any_of(entities.begin(), entities.end(), [&](const auto& item) {
        const Entity& other = item.second;
        if (&other == &car || !other.solid || other.mount || item.first == player) return false;
        const Vec local = transform.to_local(other.position);
        return local.y > 0 && local.y < car.model->max.y - other.model->min.y + 4 + car.speed &&
               std::abs(local.x) < 2.6;
    });
}

void World::move_ambient(double seconds) {
    const RingRoad ring = roads().front();
    for (auto& [handle, item] : entities) {
        if (!item.ambient || item.frozen) continue;
        item.speed = item.model->is_ped() ? 1.4 : is_blocked(item) ? 0 : 10;
        const RingRoad::Coord coord = ring.advance(ring.locate(item.position), item.speed * seconds);
        item.position = ring.point(coord) - Vec{0, 0, item.model->min.z};
        item.angles.z = ring.heading(coord);
    }
}

// A person's origin is at the hips, and so on the saddle.
void World::attach_riders() {
    for (auto it = entities.begin(); it != entities.end();) {
        Entity& rider = it->second;
        const bool stays = !rider.mount || entities.count(rider.mount);
        if (stays && rider.mount) {
            const Entity& bike = entity(rider.mount);
            rider.position = bike.transform().to_world({0, -0.2, 0.45});
            rider.angles = bike.angles;
            rider.speed = bike.speed;
        }
        it = stays ? std::next(it) : entities.erase(it);
    }
}

// Pure pursuit of the nearest lane. Against the traffic, it turns round.
VehicleControl World::autopilot(const Entity& car, const DrivingTask& driving_task) {
    constexpr double kLookAhead = 12, kGoalRadius = 10, kTurningSpeed = 6;
    const RingRoad ring = nearest_road(car.position);
    const RingRoad::Coord here = ring.locate(car.position);
    const Vec target = car.transform().to_local(
        ring.point(ring.advance({here.angle, ring.lane_centre(ring.lane_of(here))}, kLookAhead)));
    const bool halt =
        is_blocked(car) || (driving_task.goal && (*driving_task.goal - car.position).norm() < kGoalRadius);
    const double speed_error = halt ? -1 : (target.y < 0 ? kTurningSpeed : driving_task.speed) - car.speed;
    const double lock = car.model->steering_lock / kRadian;
    const double wheel =
        target.y < 0 ? std::copysign(lock, target.x) : std::atan(2 * kWheelbase * target.x / target.dot(target));
    return {std::clamp(speed_error, 0.0, 1.0), std::clamp(-speed_error, 0.0, 1.0), std::clamp(wheel, -lock, lock)};
}

VehicleControl World::player_control(const Entity& car, double seconds) {
    constexpr double kStandstill = 0.3;
    recent_input_.push_front(input);
    recent_input_.resize(1 + quirks.input_delay);
    const PadInput pad = has_control() ? recent_input_.back() : PadInput{};
    VehicleControl control{apply_dead_zone(pad.throttle), apply_dead_zone(pad.brake), 0, pad.handbrake > 0.5};
    if (car.speed < kStandstill && control.throttle == 0) control.throttle = -std::exchange(control.brake, 0);
    if (car.speed < -kStandstill && control.throttle > 0) control.brake = std::exchange(control.throttle, 0);

    const double fraction =
        steering_fraction(apply_dead_zone(pad.steering), std::abs(car.speed), quirks.steering_curve);
    const double smoothing = quirks.steering_lag ? std::exp(-1000 * seconds / quirks.steering_lag) : 0;
    control.wheel_angle = fraction * car.model->steering_lock / kRadian * (1 - smoothing) + car.wheel_angle * smoothing;
    return control;
}

void World::drive(double seconds) {
    constexpr double kMaxAccel = 6, kMaxDecel = 9, kHandbrakeDecel = 5, kDrag = 0.08, kGravity = 9.81;
    touching.clear();
    if (!vehicle) return;
    Entity& car = entity(vehicle);
    const VehicleControl control = task ? autopilot(car, *task) : player_control(car, seconds);
    car.wheel_angle = control.wheel_angle;
    const double wheel = -control.wheel_angle;  // the game's is positive to the left
    const uint32_t base = kSteeringInputOffset + quirks.moved_controls;
    std::fill(car.memory.begin(), car.memory.end(), 0);
    write_float(car, base, wheel * kRadian / car.model->steering_lock);
    write_float(car, base + 0x8, wheel);
    write_float(car, base + 0x10, control.throttle);
    write_float(car, base + 0x14, control.brake);

    if (!car.frozen) {
        const Vec position = car.position, angles = car.angles;
        const double traction = kMaxAccel * control.throttle - kDrag * car.speed - kGravity * quirks.slope / 100;
        const double friction = std::max(kMaxDecel * control.brake, kHandbrakeDecel * control.handbrake);
        const double unbraked = car.speed + traction * seconds;
        const double acceleration = traction - std::copysign(friction, unbraked);
        car.speed = std::copysign(std::max(std::abs(unbraked) - friction * seconds, 0.0), unbraked);
        car.yaw_rate = car.speed * std::tan(wheel) / kWheelbase;
        // It pitches and rolls a little, so that a wrong rotation order shows.
        car.angles = {car.speed != 0 ? 0.15 * acceleration : 0, std::clamp(0.3 * car.speed * car.yaw_rate, -3.0, 3.0),
                      std::remainder(angles.z + car.yaw_rate * seconds * kRadian, 360)};
        car.position = position + Transform({}, {0, 0, car.angles.z}).forward * (car.speed * seconds);
        for (const auto& [handle, other] : entities) {
            if (handle == vehicle || handle == player || !other.solid || (other.position - position).norm() > 20)
                continue;
            if (!has_separating_axis(car, other) && !has_separating_axis(other, car)) touching.insert(handle);
        }
        if (!touching.empty()) {
            car.position = position;
            car.angles = angles;
            car.speed = car.yaw_rate = 0;
        }
    }
    entity(player).position = car.position;
    entity(player).angles = car.angles;
}

}  // namespace stand_in
