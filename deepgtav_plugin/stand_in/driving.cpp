// How the world's cars and people move.
#include <algorithm>
#include <cstring>

#include "stand_in/ring.h"
#include "stand_in/world.h"

namespace stand_in {
namespace {

constexpr double kWheelbase = 2.7, kFullLock = 40 / kRadian;

// Whether one of the first box's own level axes has the whole of the second beyond it.
bool separates(const Entity& first, const Entity& second) {
    const Frame own = first.frame(), other = second.frame();
    Vec low{HUGE_VAL, HUGE_VAL, 0}, high{-HUGE_VAL, -HUGE_VAL, 0};
    for (const double x : {second.model->min.x, second.model->max.x}) {
        for (const double y : {second.model->min.y, second.model->max.y}) {
            const Vec corner = own.inward(other.outward({x, y, 0}));
            low = {std::min(low.x, corner.x), std::min(low.y, corner.y), 0};
            high = {std::max(high.x, corner.x), std::max(high.y, corner.y), 0};
        }
    }
    const Model& box = *first.model;
    return low.x > box.max.x || high.x < box.min.x || low.y > box.max.y || high.y < box.min.y;
}

void store(Entity& car, uint32_t offset, double value) {
    const auto single = static_cast<float>(value);
    std::memcpy(&car.memory.at(offset), &single, sizeof single);
}

}  // namespace

bool World::is_blocked(const Entity& car) {
    const Frame frame = car.frame();
    return std::any_of(entities.begin(), entities.end(), [&](const auto& each) {
        const Entity& other = each.second;
        if (&other == &car || !other.solid || each.first == player) return false;
        const Vec seen = frame.inward(other.position);
        return seen.y > 0 && seen.y < car.model->max.y - other.model->min.y + 4 + car.speed && std::abs(seen.x) < 2.6;
    });
}

void World::move_ambient(double seconds) {
    for (auto& [handle, each] : entities) {
        if (!each.ambient || each.frozen) continue;
        each.speed = each.model->is_ped() ? 1.4 : is_blocked(each) ? 0 : 10;
        const double outside = ring::outside_of(each.position);
        const double angle =
            ring::angle_of(each.position) + ring::sense(outside) * each.speed * seconds / (ring::kRadius + outside);
        each.position = ring::point(angle, outside) - Vec{0, 0, each.model->min.z};
        each.angles.z = ring::heading(angle, outside);
    }
}

// Pure pursuit of the nearest lane.
Pedals World::autopilot(const Entity& car, const DrivingTask& orders) {
    constexpr double kLookAhead = 12, kArrived = 10;
    const double outside = ring::outside_of(car.position), sense = ring::sense(outside);
    const double lane = std::min(std::floor(std::abs(outside) / ring::kLaneWidth), ring::kLanes - 1.0);
    const Vec aim = car.frame().inward(ring::point(ring::angle_of(car.position) + sense * kLookAhead / ring::kRadius,
                                                   sense * (lane + 0.5) * ring::kLaneWidth));
    const bool halt = is_blocked(car) || (orders.goal && (*orders.goal - car.position).norm() < kArrived);
    const double shortfall = halt ? -1 : orders.speed - car.speed;
    return {std::clamp(shortfall, 0.0, 1.0), std::clamp(-shortfall, 0.0, 1.0),
            std::clamp(std::atan(2 * kWheelbase * aim.x / aim.dot(aim)) / kFullLock, -1.0, 1.0)};
}

void World::drive(double seconds) {
    constexpr double kDeadZone = 0.25, kPower = 6, kBraking = 9, kDrag = 0.08;
    touching.clear();
    if (!vehicle) return;
    Entity& car = entity(vehicle);
    Pedals pedals = input;
    pedals.throttle = std::max(pedals.throttle - kDeadZone, 0.0) / (1 - kDeadZone);
    if (task) pedals = autopilot(car, *task);
    const double wheel = -pedals.steering * kFullLock;  // the game's is positive to the left
    const uint32_t controls = kSteeringInputAt + quirks.moved_controls;
    std::fill(car.memory.begin(), car.memory.end(), 0);
    store(car, controls, -pedals.steering);
    store(car, controls + 0x8, wheel);
    store(car, controls + 0x10, pedals.throttle);
    store(car, controls + 0x14, pedals.brake);

    if (!car.frozen) {
        const Vec position = car.position, angles = car.angles;
        const double gain = kPower * pedals.throttle - kBraking * pedals.brake - kDrag * car.speed;
        car.speed = std::max(car.speed + gain * seconds, 0.0);
        car.yaw_rate = car.speed * std::tan(wheel) / kWheelbase;
        // It squats and leans a little, so that a wrong order of rotations shows.
        car.angles = {car.speed > 0 ? 0.15 * gain : 0, std::clamp(0.3 * car.speed * car.yaw_rate, -3.0, 3.0),
                      std::remainder(angles.z + car.yaw_rate * seconds * kRadian, 360)};
        car.position = position + Frame({}, {0, 0, car.angles.z}).forward * (car.speed * seconds);
        for (const auto& [handle, other] : entities) {
            if (handle == vehicle || handle == player || !other.solid || (other.position - position).norm() > 20)
                continue;
            if (!separates(car, other) && !separates(other, car)) touching.insert(handle);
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
