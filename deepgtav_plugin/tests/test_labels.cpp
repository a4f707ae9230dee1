// Labels against the stand-in's ground truth, for each possible behaviour of the game.
#include "tests/checks.h"
#include "tests/game_fixture.h"

namespace deepgtav {
namespace {

constexpr const char* kObjects = R"("frame": false, "vehicles": true, "peds": true)";

int add_ahead(GameFixture& game, const std::string& name) {
    const stand_in::Model& model = *stand_in::find_model(stand_in::hash_of(name));
    return game.world.add(model, {202, 20, stand_in::kGroundHeight - model.min.z}, 0);
}

std::optional<Entity> labelled(GameFixture& game, int handle) {
    for (const ObjectLabel& item : game.sample(kCoast).objects) {
        if (item.entity.handle == handle) return item.entity;
    }
    return std::nullopt;
}

}  // namespace

TEST_CASE("people and animals stand on the ground in their boxes") {
    GameFixture game;
    game.sample(start_message("", kObjects));
    for (const auto& [name, height] : {std::pair{"a_m_y_business_01", 1.85}, {"a_c_deer", 1.5}}) {
        const Entity entity = labelled(game, add_ahead(game, name)).value_or(Entity{});
        const BoundingBox& box = entity.info.extent;
        CHECK(near(entity.pose.position.z + box.min.z, stand_in::kGroundHeight, 0.01));
        CHECK(near(box.max.z - box.min.z, height, 0.1));
        if (entity.info.type == "pedestrian") CHECK(near(box.max.x - box.min.x, 0.6, 0.1));
    }
}

TEST_CASE("a rider is in their bike's box, and is no pedestrian") {
    GameFixture game;
    game.sample(start_message("", kObjects));
    for (const char* name : {"bati", "scorcher"}) {
        const int bike = add_ahead(game, name);
        const auto top = [&] {
            const Entity entity = labelled(game, bike).value_or(Entity{});
            return entity.pose.position.z + entity.info.extent.max.z;
        };
        CHECK(top() < stand_in::kGroundHeight + 1.25);
        const int rider = game.world.add_rider(bike);
        const stand_in::Entity& person = game.world.entity(rider);
        CHECK(near(top(), person.position.z + person.model->max.z, 0.1));
        CHECK_FALSE(labelled(game, rider));
    }
}

TEST_CASE("a vehicle's type follows its shape, whatever its class in the game") {
    const std::map<std::string, std::string> types = {
        {"taxi", "car"},       {"police", "car"},     {"crusader", "car"},    {"ambulance", "van"},
        {"rentalbus", "bus"},  {"pbus", "bus"},       {"trash", "truck"},     {"firetruk", "truck"},
        {"barracks", "truck"}, {"towtruck", "truck"}, {"towtruck2", "truck"}, {"trailers", "trailer"}};
    for (const int commercial : {0, 1}) {
        GameFixture game;
        game.world.quirks.commercial_lorries = commercial;
        game.sample(start_message("", kObjects));
        for (const auto& [name, type] : types) {
            const int handle = add_ahead(game, name);
            CHECK(std::string(labelled(game, handle).value_or(Entity{}).info.type) == type);
            game.world.erase(handle);
        }
    }
}

TEST_CASE("the car starts with the traffic and in a true lane, in either order of the game's lane counts") {
    for (const int swapped : {0, 1}) {
        for (const int road : {0, 1, 2}) {
            for (const char* location : {"[203, 3]", "[203, 14]", "[196, 3]", "[195, 14]"}) {
                INFO("swapped ", swapped, ", road ", road, ", at ", std::string(location));
                GameFixture game;
                game.world.quirks.swapped_lanes = swapped;
                game.world.quirks.road = road;
                const Observation obs = game.sample(
                    start_message(R"("location": )" + std::string(location) + ",", R"("frame": false, "lane": true)"));
                const stand_in::Entity& ego = game.world.entity(game.world.vehicle);
                const stand_in::RingRoad ring = game.world.nearest_road(ego.position);
                const stand_in::RingRoad::Coord coord = ring.locate(ego.position);
                CHECK(near(std::remainder(ego.angles.z - ring.heading(coord), 360), 0, 3));
                CHECK(near(coord.lateral, ring.lane_centre(ring.lane_of(coord)), 0.15));
                const LaneState state = obs.lane.value_or(LaneState{});
                CHECK(state.lane.count == (ring.direction(coord) > 0 ? ring.anticlockwise : ring.clockwise));
                CHECK_FALSE(state.wrong_way());
            }
        }
    }
}

TEST_CASE("directions are in metres from the first sample, whichever unit the game has") {
    for (const int scale : {1, 10}) {
        GameFixture game;
        game.world.quirks.direction_scale = scale;
        const auto to_junction = [](const Observation& obs) {  // an eighth of the way round
            return 200 * (45 * kDegree - std::atan2(obs.ego.pose.position.y, obs.ego.pose.position.x));
        };
        Observation obs = game.sample(
            start_message(R"("drivingMode": [1, 15],)", R"("frame": false, "rate": 1, "direction": [-200, 0, 30])"));
        for (int step = 0; step < 5; ++step, obs = game.sample(kCoast)) {
            CHECK(near(obs.directions.distance, to_junction(obs), 0.1));
        }
    }
}

TEST_CASE("a collision is seen in a game that records them only on request") {
    GameFixture game;
    game.world.quirks.silent_collisions = 1;
    game.sample(start_message(R"("startSpeed": 20,)", R"("frame": false, "rate": 1)"));
    add_ahead(game, "premier");
    CHECK(game.sample(kCoast).collision.value_or(Collision{}).type == "car");
}

}  // namespace deepgtav
