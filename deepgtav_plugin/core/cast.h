// The scripted actors. They move on rails: the game only draws them, and lets the car hit them.
#pragma once

#include <deque>
#include <map>

#include "core/game.h"

namespace deepgtav {

// The game's name for one of the protocol's models. Other names pass unchanged.
std::string game_model(const std::string& name);

class Cast {
public:
    struct Actor {
        Handle handle = 0;
        std::string model;
        Placement placement;
        std::deque<Waypoint> path;
        double speed = 0;

        double present_speed() const { return path.empty() ? 0 : speed; }
    };

    explicit Cast(Game& game) : game_(game) {}

    // Throws a Refusal unless all the changes can be made, to this cast or, if `afresh`, to an empty one.
    void check(const std::vector<ActorChange>& changes, bool afresh) const;
    // Their models must be loaded.
    void apply(const std::vector<ActorChange>& changes);
    void advance(double seconds);
    void clear();

    // Gives a body the id that labels use, and an actor its scripted speed.
    int identify(Body& body) const;

private:
    void dismiss(int id);

    Game& game_;
    std::map<int, Actor> actors_;
};

}  // namespace deepgtav
