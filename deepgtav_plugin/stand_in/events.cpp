// Death, arrest, cutscenes and phone calls.
#include "stand_in/world.h"

namespace stand_in {

void World::begin(Event kind) {
    constexpr double kCallSeconds = 600, kSceneSeconds = 2, kFadeSeconds = 0.5;  // nobody answers the phone
    event = kind;
    event_ends = timer + (kind == Event::kPhoneCall ? kCallSeconds
                          : kind == Event::kFadeIn  ? kFadeSeconds
                                                    : kSceneSeconds);
    if (has_control()) return;
    task.reset();
    script_cameras = false;
    if (kind == Event::kDeath) cameras.clear();
}

void World::update_event() {
    constexpr double kProtectionSeconds = 15;
    const bool lapsed = quirks.protection_lapses && timer > protected_at + kProtectionSeconds;
    if (event == Event::kNone && lapsed && entity(vehicle).scripted) begin(Event::kArrest);
    if (event == Event::kNone || timer < event_ends) return;
    if (has_control()) {
        event = Event::kNone;
        return;
    }
    // The player respawns elsewhere, on foot, and the game resets the flags that scripts set.
    if (entity(vehicle).scripted) erase(vehicle);
    vehicle = 0;
    entity(player).position = roads().front().point({2, 40}) + Vec{0, 0, 1};
    player_flags.clear();
    begin(Event::kFadeIn);
}

}  // namespace stand_in
