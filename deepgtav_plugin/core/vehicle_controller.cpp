// Wheel angle = input beyond the dead zone * steering lock * a scale that falls with speed. The lock differs between
// cars and the scale is only roughly known, so a multiplicative gain is adapted from the measured angle. Unlike an
// integral term, it stays valid when the command changes.
#include "core/vehicle_controller.h"

#include <algorithm>
#include <utility>

#include "core/log.h"

namespace deepgtav {
namespace {

constexpr double kDeadZone = 0.25;

double compensate_dead_zone(double value) {
    if (value == 0) return 0;
    return std::copysign(kDeadZone + (1 - kDeadZone) * std::min(std::abs(value), 1.0), value);
}

// The curve with which steering mods imitate the game's own.
double steering_scale(double speed) { return std::min(0.15 + std::pow(1.13, 7.2 - std::abs(speed)), 1.0); }

}  // namespace

GamepadInputs VehicleController::inputs(const Controls& commands, const EgoFeedback& feedback, double seconds) {
    GamepadInputs inputs{{compensate_dead_zone(commands.throttle), compensate_dead_zone(commands.brake),
                          compensate_dead_zone(steering_input(commands.steering, feedback, seconds))}};

    // At a standstill the brake input means reverse, so the handbrake takes over a few frames before that.
    constexpr double kCreepSpeed = 0.5, kBrakingMargin = 1.0;
    constexpr double kBrakeToThrottleRatio = 2;  // about the simulator's ratio
    const double speed_in_gear = commands.reverse ? -feedback.forward_speed : feedback.forward_speed;
    if (commands.brake > 0 && speed_in_gear < kCreepSpeed + kBrakingMargin * commands.brake) {
        inputs.brake = 0;
        if (kBrakeToThrottleRatio * commands.brake >= commands.throttle) {
            inputs.handbrake = commands.brake;
            inputs.throttle = 0;
        }
    }
    // The game has no gears to choose. Its brake input backs the car up, and its throttle input then brakes.
    if (commands.reverse) std::swap(inputs.throttle, inputs.brake);
    return inputs;
}

double VehicleController::steering_input(double target, const EgoFeedback& feedback, double seconds) {
    if (feedback.steering && closed_loop_ && seconds > 0) adapt_gain(*feedback.steering, seconds);
    last_measured_ = feedback.steering.value_or(0);
    targets_ = {target, targets_[0]};
    const double input = gain_ * target / steering_scale(feedback.forward_speed);
    saturated_ = std::abs(input) >= 1;
    return input;
}

void VehicleController::adapt_gain(double measured, double seconds) {
    constexpr double kAdaptationRate = 18, kMaxStep = 0.6;  // fraction of the error removed per second, and per frame
    constexpr double kLookAhead = 0.1;                      // s
    constexpr double kSmallAngle = 0.005, kMaxRatio = 4, kMaxGain = 16;

    // The wheel may respond a frame late, so any angle between the last two targets is correct. It may also lag, so
    // error that it is already closing is ignored.
    const double target = std::clamp(measured, std::min(targets_[0], targets_[1]), std::max(targets_[0], targets_[1]));
    const double predicted = measured + (measured - last_measured_) / seconds * kLookAhead;
    const double expected = std::clamp(predicted, std::min(measured, target), std::max(measured, target));
    if (!(target * expected > 0)) return;

    const double ratio = std::clamp(target / expected, 1 / kMaxRatio, saturated_ ? 1 : kMaxRatio);
    const double confidence = target * target / (target * target + kSmallAngle * kSmallAngle);
    gain_ *= std::pow(ratio, confidence * std::min(kAdaptationRate * seconds, kMaxStep));
    if (gain_ < kMaxGain && gain_ > 1 / kMaxGain) return;
    log_line("the wheel angle that is read does not follow the input, so this episode steers by the known curve");
    gain_ = 1;
    closed_loop_ = false;
}

}  // namespace deepgtav
