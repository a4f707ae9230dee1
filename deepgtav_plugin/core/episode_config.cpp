#include "core/episode_config.h"

#include <algorithm>

#include "core/log.h"

namespace deepgtav {
namespace {

enum Stream : uint64_t { kEast, kNorth, kHour, kMinute, kWeather, kVehicle };

// Uniform in [0, 1), by SplitMix64: unlike the standard distributions, it is the same with every compiler.
double uniform(uint32_t seed, Stream stream) {
    uint64_t bits = (uint64_t{seed} * 8 + stream + 1) * 0x9E3779B97F4A7C15;
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9;
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EB;
    return std::ldexp(static_cast<double>((bits ^ bits >> 31) >> 11), -53);
}

int uniform_int(uint32_t seed, Stream stream, size_t n) { return static_cast<int>(uniform(seed, stream) * n); }

template <class T, class U>
void update(T& target, const std::optional<U>& change) {
    if (change) target = *change;
}

template <class T, class U, size_t N>
void update(std::array<T, N>& target, const OptionalArray<U, N>& change) {
    for (size_t i = 0; i < N; ++i) update(target[i], change[i]);
}

template <size_t N>
bool all_set(const OptionalArray<double, N>& list) {
    return std::find(list.begin(), list.end(), std::nullopt) == list.end();
}

void merge(EpisodeConfig& config, const ScenarioChange& change) {
    update(config.seed, change.seed);
    update(config.location, change.location);
    update(config.time, change.time);
    update(config.weather, change.weather);
    update(config.vehicle, change.vehicle);
    update(config.style, change.style);
    update(config.speed, change.speed);
    update(config.traffic, change.traffic);
    update(config.start_speed, change.start_speed);
    update(config.destination, change.destination);
    if (change.drop_destination) config.destination.reset();
}

void merge(EpisodeConfig& config, const DatasetChange& change) {
    config.outputs = (config.outputs | change.on) & ~change.off;
    update(config.rate, change.rate);
    update(config.frame, change.frame);
    update(config.direction, change.direction);
    update(config.reward, change.reward);
    update(config.cameras, change.cameras);
    config.outputs[kReward] = !change.off[kReward] && all_set(config.reward);
    config.outputs[kDirection] = !change.off[kDirection] && all_set(config.direction);
    if (!config.outputs[kReward]) config.reward = {};
    if (!config.outputs[kDirection]) config.direction = {};

    long long pixels = 0;
    for (const CameraMount& mount : config.cameras) pixels += 1LL * config.size_of(mount)[0] * config.size_of(mount)[1];
    if (pixels > kMaxImageSide * kMaxImageSide) {
        const std::string side = std::to_string(kMaxImageSide);
        throw UserError("dataset.cameras: expected at most " + side + " x " + side + " pixels in all, got " +
                        std::to_string(pixels));
    }
}

}  // namespace

Vec3 EpisodeConfig::start_point() const {
    return {location[0].value_or(-2500 + 5000 * uniform(seed, kEast)),
            location[1].value_or(-2000 + 8000 * uniform(seed, kNorth)), 0};
}

Vec3 EpisodeConfig::direction_target() const {
    return {direction[0].value_or(0), direction[1].value_or(0), direction[2].value_or(0)};
}

Pose EpisodeConfig::pose_of(const CameraMount& mount) const {
    const Vec3 windscreen = vehicle == "packer" ? Vec3{0, 2.35, 1.7} : Vec3{0, 0.5, 0.8};
    return pose_from(mount.position.value_or(windscreen), mount.rotation);
}

EpisodeConfig initial_config(const Request& start, uint32_t fallback_seed) {
    constexpr std::array<const char*, 3> kDefaultVehicles = {"blista", "voltic", "packer"};
    EpisodeConfig config;
    config.protocol = start.protocol;
    config.lockstep = start.lockstep;
    config.seed = start.scenario.seed.value_or(fallback_seed);
    config.time = {uniform_int(config.seed, kHour, 24), uniform_int(config.seed, kMinute, 60)};
    config.weather = kWeathers.at(uniform_int(config.seed, kWeather, kWeathers.size()));
    config.vehicle = kDefaultVehicles.at(uniform_int(config.seed, kVehicle, kDefaultVehicles.size()));
    if (start.scenario.has_driving_mode) config.style = kNormalStyle;
    config.outputs.set(kColour);
    return updated_config(config, start);
}

EpisodeConfig updated_config(EpisodeConfig config, const Request& request) {
    merge(config, request.scenario);
    merge(config, request.dataset);
    return config;
}

}  // namespace deepgtav
