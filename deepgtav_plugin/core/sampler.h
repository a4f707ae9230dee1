// Pairs labels with the pixels of the same game frame, although another thread draws them, some frames later.
#pragma once

#include "core/scene.h"
#include "core/settings.h"

namespace deepgtav {

class Sampler {
public:
    Sampler(Scene& scene, Shots& shots, const Settings& settings) : scene_(scene), shots_(shots), settings_(settings) {}

    // Call it after every frame.
    void count_frame();

    // Throws a Refusal if the game cannot give the pictures that a plan wants.
    void check_pictures(const Plan& plan);

    // With the world paused, waits until each camera's picture must show it as it stands.
    Observation take_still();

    // Without pausing: `order` books a frame just ahead, and `collect`, called each frame, gives what is finished.
    bool can_roll() const;
    void order();
    std::optional<Observation> collect();
    void forget();

private:
    struct Booking {
        int64_t frame;  // in which to read the labels
        std::shared_ptr<Shot> shot;
        std::optional<Observation> seen;
    };

    std::shared_ptr<Shot> shoot(const Plan& plan, int frames_ahead);

    Scene& scene_;
    Shots& shots_;
    const Settings& settings_;
    bool colour_works_ = false, depth_works_ = false;

    int64_t frames_ = 0;
    std::deque<int64_t> leads_;  // of frames over Presents, lately
    std::deque<Booking> bookings_;
    int misses_ = 0;
};

}  // namespace deepgtav
