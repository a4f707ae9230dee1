// Turns version 2's commands into the game's inputs, so that they mean what they do in the simulator.
#pragma once

#include "core/controls.h"

namespace deepgtav {

// Gamepad axes, as the game receives them.
struct GamepadInputs : Controls {
    double handbrake = 0;  // applied if above 0; holds the brake command that it replaces
    bool raw = false;      // the commands themselves, as the original plugin gave them
};

struct EgoFeedback {
    double forward_speed = 0;
    std::optional<double> steering;  // as in Controls, if it can be read
};

inline GamepadInputs raw_inputs(const Controls& commands) { return {commands, 0, true}; }

// For one car and one episode.
class VehicleController {
public:
    // Call it once per unpaused frame. `seconds` is the previous frame's duration.
    GamepadInputs inputs(const Controls& commands, const EgoFeedback& feedback, double seconds);

private:
    double steering_input(double target, const EgoFeedback& feedback, double seconds);
    void adapt_gain(double measured, double seconds);

    double gain_ = 1;  // on top of the known curve
    bool closed_loop_ = true, saturated_ = false;
    std::array<double, 2> targets_{};  // of the last two frames, newest first
    double last_measured_ = 0;
};

}  // namespace deepgtav
