#include "core/plan.h"

#include <algorithm>

#include "core/log.h"

namespace deepgtav {
namespace {

enum Draw : uint64_t { kEast, kNorth, kHour, kMinute, kWeather, kVehicle };

// Uniform in [0, 1), by SplitMix64: unlike the standard distributions, it is the same with every compiler.
double drawn(uint32_t seed, Draw what) {
    uint64_t bits = (uint64_t{seed} * 8 + what + 1) * 0x9E3779B97F4A7C15;
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9;
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EB;
    return std::ldexp(static_cast<double>((bits ^ bits >> 31) >> 11), -53);
}

int drawn_below(uint32_t seed, Draw what, size_t count) { return static_cast<int>(drawn(seed, what) * count); }

template <class T, class U>
void update(T& kept, const std::optional<U>& change) {
    if (change) kept = *change;
}

template <class T, class U, size_t N>
void update(std::array<T, N>& kept, const Partial<U, N>& change) {
    for (size_t i = 0; i < N; ++i) update(kept[i], change[i]);
}

template <size_t N>
bool complete(const Partial<double, N>& list) {
    return std::find(list.begin(), list.end(), std::nullopt) == list.end();
}

void merge(Plan& plan, const ScenarioChange& change) {
    update(plan.seed, change.seed);
    update(plan.location, change.location);
    update(plan.time, change.time);
    update(plan.weather, change.weather);
    update(plan.vehicle, change.vehicle);
    update(plan.style, change.style);
    update(plan.speed, change.speed);
    update(plan.traffic, change.traffic);
    update(plan.start_speed, change.start_speed);
    update(plan.destination, change.destination);
    if (change.drop_destination) plan.destination.reset();
}

void merge(Plan& plan, const DatasetChange& change) {
    plan.outputs = (plan.outputs | change.on) & ~change.off;
    update(plan.rate, change.rate);
    update(plan.frame, change.frame);
    update(plan.direction, change.direction);
    update(plan.reward, change.reward);
    update(plan.cameras, change.cameras);
    plan.outputs[kReward] = !change.off[kReward] && complete(plan.reward);
    plan.outputs[kDirection] = !change.off[kDirection] && complete(plan.direction);
    if (!plan.outputs[kReward]) plan.reward = {};
    if (!plan.outputs[kDirection]) plan.direction = {};

    long long pixels = 0;
    for (const CameraMount& mount : plan.cameras) pixels += 1LL * plan.size_of(mount)[0] * plan.size_of(mount)[1];
    if (pixels > kLargestSide * kLargestSide) {
        throw Refusal("dataset.cameras: expected at most 4096 x 4096 pixels in all, got " + std::to_string(pixels));
    }
}

}  // namespace

Vec3 Plan::start_point() const {
    return {location[0].value_or(-2500 + 5000 * drawn(seed, kEast)),
            location[1].value_or(-2000 + 8000 * drawn(seed, kNorth)), 0};
}

Vec3 Plan::direction_target() const {
    return {direction[0].value_or(0), direction[1].value_or(0), direction[2].value_or(0)};
}

Pose Plan::pose_of(const CameraMount& mount) const {
    const Vec3 windscreen = vehicle == "packer" ? Vec3{0, 2.35, 1.7} : Vec3{0, 0.5, 0.8};
    return pose_from(mount.position.value_or(windscreen), mount.rotation);
}

Plan plan_from_start(const Request& start, uint32_t entropy) {
    constexpr std::array<const char*, 3> kDefaultVehicles = {"blista", "voltic", "packer"};
    Plan plan;
    plan.protocol = start.protocol;
    plan.lockstep = start.lockstep;
    plan.seed = start.scenario.seed.value_or(entropy);
    plan.time = {drawn_below(plan.seed, kHour, 24), drawn_below(plan.seed, kMinute, 60)};
    plan.weather = kWeathers.at(drawn_below(plan.seed, kWeather, kWeathers.size()));
    plan.vehicle = kDefaultVehicles.at(drawn_below(plan.seed, kVehicle, kDefaultVehicles.size()));
    if (start.scenario.has_driving_mode) plan.style = kNormalStyle;
    plan.outputs.set(kColour);
    return plan_after_config(plan, start);
}

Plan plan_after_config(Plan plan, const Request& config) {
    merge(plan, config.scenario);
    merge(plan, config.dataset);
    return plan;
}

}  // namespace deepgtav
