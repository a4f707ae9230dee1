#include "core/cast.h"

#include <set>
#include <utility>

#include "core/log.h"

namespace deepgtav {
namespace {

constexpr int kFirstAmbientId = 1000000;  // above every actor's

void walk(Cast::Actor& actor, double distance) {
    Waypoint& at = actor.placement.position;
    while (!actor.path.empty()) {
        const Vec3 leg{actor.path.front().x - at.x, actor.path.front().y - at.y, 0};
        const double span = length(leg), share = span > distance ? distance / span : 1;
        if (span > 0) actor.placement.heading = heading_of(leg);
        at.x += leg.x * share;
        at.y += leg.y * share;
        if (share < 1) return;
        distance -= span;
        actor.path.pop_front();
    }
}

}  // namespace

std::string game_model(const std::string& name) {
    constexpr std::array<std::array<const char*, 2>, 16> kAliases = {{
        {"sedan", "premier"},
        {"estate", "ingot"},
        {"suv", "baller"},
        {"pickup", "bison"},
        {"van", "speedo"},
        {"lorry", "mule"},
        {"trailer", "trailers"},
        {"motorcycle", "bati"},
        {"bicycle", "scorcher"},
        {"man", "a_m_y_business_01"},
        {"woman", "a_f_y_business_01"},
        {"child", "a_f_y_hipster_01"},  // the game has no children
        {"deer", "a_c_deer"},
        {"stop_sign", "prop_sign_road_01a"},
        {"cone", "prop_roadcone01a"},
        {"barrier", "prop_barrier_work05"},
    }};
    for (const auto& [alias, model] : kAliases) {
        if (name == alias) return model;
    }
    return name;
}

void Cast::check(const std::vector<ActorChange>& changes, bool afresh) const {
    std::set<int> ids;
    for (const auto& [id, actor] : actors_) {
        if (!afresh) ids.insert(id);
    }
    for (size_t i = 0; i < changes.size(); ++i) {
        const ActorChange& change = changes[i];
        const std::string path = "scenario.actors[" + std::to_string(i) + "]";
        if (change.remove) {
            ids.erase(change.id);
            continue;
        }
        if (change.model && game_.model_kind(game_model(*change.model)) == Game::kNoModel) {
            throw Refusal(path + ".model: expected one of the protocol's or the game's models, got \"" + *change.model +
                          '"');
        }
        if (!ids.insert(change.id).second) continue;
        if (!change.model) throw Refusal(path + ".model: expected a model for a new actor, got null");
        if (!change.position) throw Refusal(path + ".position: expected a position for a new actor, got null");
    }
    if (ids.size() > kMostActors) {
        throw Refusal("scenario.actors: expected at most 64 in the world, got " + std::to_string(ids.size()));
    }
}

void Cast::apply(const std::vector<ActorChange>& changes) {
    for (const ActorChange& change : changes) {
        if (change.remove) {
            dismiss(change.id);
            continue;
        }
        Actor& actor = actors_[change.id];
        Placement& placement = actor.placement;
        placement.position = change.position.value_or(placement.position);
        placement.heading = change.heading.value_or(placement.heading);
        placement.visible = change.visible.value_or(placement.visible);
        if (change.colour) placement.colour = change.colour;
        if (change.path) actor.path.assign(change.path->begin(), change.path->end());
        actor.speed = change.speed.value_or(actor.speed);
        if (actor.speed > 0) walk(actor, 0);
        if (change.model && *change.model != actor.model) {
            if (actor.handle) game_.remove(std::exchange(actor.handle, 0));
            actor.model = *change.model;
            actor.handle = game_.create(game_model(actor.model), placement);
        }
        game_.place(actor.handle, placement);
    }
}

void Cast::advance(double seconds) {
    for (auto& [id, actor] : actors_) {
        if (actor.present_speed() * seconds <= 0) continue;
        walk(actor, actor.speed * seconds);
        game_.place(actor.handle, actor.placement);
    }
}

void Cast::dismiss(int id) {
    const auto found = actors_.find(id);
    if (found == actors_.end()) return;
    if (found->second.handle) game_.remove(found->second.handle);
    actors_.erase(found);
}

void Cast::clear() {
    while (!actors_.empty()) dismiss(actors_.begin()->first);
}

int Cast::identify(Body& body) const {
    for (const auto& [id, actor] : actors_) {
        if (actor.handle != body.handle) continue;
        body.speed = actor.present_speed();
        return id;
    }
    return kFirstAmbientId + (body.handle & 0x3FFFFFFF);
}

}  // namespace deepgtav
