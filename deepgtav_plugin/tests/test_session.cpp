#include "core/replies.h"
#include "tests/checks.h"
#include "tests/game_fixture.h"

namespace deepgtav {
namespace {

bool matches_labels(GameFixture& game, const CameraImage& image) {
    return near(game.camera_in_frame.at(image.capture->colour.view().bytes[0]), image.view.pose.position, 1e-3);
}

}  // namespace

TEST_CASE("the game's state is restored") {
    GameFixture game;
    const std::string before = game.world.report();
    game.sample(start_message(
        R"("time": [23, 0], "weather": "RAIN", "drivingMode": [1, 9], "actors": [{"id": 1, "model": "man", "position": [205, 30]}],)"));
    CHECK(game.world.report() != before);
    SUBCASE("on Stop") { game.send(R"({"stop": null})"); }
    SUBCASE("when the client leaves") { game.messages.reset_client(); }
    SUBCASE("when it leaves in the middle of a respawn") {
        game.send(R"({"config": {}})");
        game.on_frame = [&] {
            if (game.world.entity(game.world.vehicle).frozen) game.messages.reset_client();
        };
    }
    game.run(5);
    CHECK(game.world.report() == before);
    CHECK(near(game.world.clock, 9 * 3600, 60));
}

TEST_CASE("an online session is refused, and ends a running episode") {
    GameFixture game;
    const std::string before = game.world.report();
    game.world.quirks.online = 1;
    CHECK(contains(game.request(start_message()).error, "online"));
    CHECK(game.request(R"({"start": null})", 1).close_connection);
    CHECK(game.world.report() == before);

    game.world.quirks.online = 0;
    game.sample(start_message());
    game.world.quirks.online = 1;
    CHECK(contains(game.next_reply().error, "online"));
    CHECK_FALSE(game.world.paused);
    CHECK_FALSE(game.world.script_cameras);
}

TEST_CASE("a game that never gets ready gives an error in time, and is left alone") {
    GameFixture game;
    const std::string before = game.world.report();
    std::string expected;
    SUBCASE("loading") {
        game.world.quirks.loading = 1;
        expected = "load story mode";
    }
    SUBCASE("streaming") {
        game.world.quirks.no_streaming = 1;
        expected = "did not load the model blista";
    }
    SUBCASE("drawing") {
        game.renders = false;
        expected = "drawn nothing";
    }
    CHECK(contains(game.request(start_message()).error, expected));
    CHECK(game.seconds() < 61);
    CHECK(game.world.report() == before);
}

TEST_CASE("lockstep keeps the asked rate over many steps, above and below the game's") {
    for (const int rate : {7, 100}) {
        GameFixture game;
        game.sample(start_message("", R"("frame": false, "rate": )" + std::to_string(rate)));
        const double start_time = game.world.timer;
        for (int step = 0; step < 20; ++step) game.sample(kCoast);
        CHECK(near(game.world.timer - start_time, 20.0 / rate, 0.003));
    }
}

TEST_CASE("the autopilot gets its speed and style, and stops at its destination") {
    GameFixture game;
    game.sample(start_message(R"("drivingMode": [786468, 12.5], "destination": [200, 35],)", R"("rate": 1)"));
    CHECK(contains(game.world.report(), R"("task": [12.5, 786468])"));
    for (int step = 0; step < 6; ++step) game.sample(kCoast);
    const EgoState ego = game.sample(kCoast).ego;
    CHECK(length(ego.velocity) == 0);
    CHECK(near(ego.pose.position.y, 35, 8));
}

TEST_CASE("free-running, each image and its labels come from the same frame") {
    GameFixture game;
    bool in_sync = true;
    SUBCASE("by default") {}
    SUBCASE("but not if the game draws later than is set") {
        game.world.quirks.lag = 2;
        in_sync = false;
    }
    SUBCASE("and again with frame_lag") { game.world.quirks.lag = game.settings.frame_lag = 2; }
    game.sample(start_message(R"("startSpeed": 20,)", "", false));
    const double start_time = game.seconds();
    for (int i = 0; i < 10; ++i) CHECK(matches_labels(game, game.next_reply().sample->images.front()) == in_sync);
    CHECK(near(game.seconds() - start_time, 1, 0.05));
}

TEST_CASE("every quality is accepted, and changes nothing") {
    for (const std::string quality : {"fast", "default", "high"}) {
        GameFixture game;
        CHECK(matches_labels(game, game.sample(start_message("", R"("quality": ")" + quality + '"')).images.front()));
    }
}

TEST_CASE("several cameras show one instant, also if the pause holds the camera") {
    for (const int holds : {0, 1}) {
        GameFixture game;
        game.world.quirks.pause_holds_camera = holds;
        game.sample(start_message(R"("startSpeed": 20,)",
                                  R"("cameras": [{}, {"position": [1, -2, 3], "rotation": [-30, 10, 150]}])"));
        const Observation obs = game.sample(kCoast);
        for (size_t i = 0; i < 2; ++i) {
            const Pose expected = obs.ego.pose.to_world(obs.config.pose_of(obs.config.cameras[i]));
            CHECK(matches_labels(game, obs.images[i]));
            CHECK(near(obs.images[i].view.pose.position, expected.position, 0.005));
            CHECK(near(obs.images[i].view.pose.up, expected.up, 1e-4));
        }
    }
}

TEST_CASE("the reply queue is bounded for a client that does not read") {
    GameFixture game;
    game.send(start_message("", R"("rate": 30)", false));
    game.run(100);
    CHECK(game.messages.pending_replies() > 0);
    CHECK(game.messages.pending_replies() < 6);
}

TEST_CASE("a collision names what was hit, and costs the reward") {
    GameFixture game;
    const char* const barrier = R"("startSpeed": 10, "actors": [{"id": 4, "model": "barrier", "position": [202.6, 8])";
    game.sample(start_message(barrier + std::string("}],"), R"("rate": 1, "reward": [10, 0.5])"));
    const std::string labels = labels_json(game.sample(kCoast));
    CHECK(contains(labels, R"("collision":{"id":4,"type":"prop"})"));
    CHECK(contains(labels, R"("reward":-1.0)"));

    game.sample(start_message(barrier + std::string(R"(, "visible": false}],)"), R"("rate": 1)"));
    CHECK_FALSE(game.sample(kCoast).collision);
}

TEST_CASE("every model of the protocol is labelled with its type") {
    const std::map<std::string, std::string_view> types = {
        {"sedan", "car"},        {"van", "van"},         {"lorry", "truck"},
        {"bus", "bus"},          {"trailer", "trailer"}, {"estate", "car"},
        {"suv", "car"},          {"pickup", "car"},      {"motorcycle", "motorcycle"},
        {"bicycle", "bicycle"},  {"man", "pedestrian"},  {"woman", "pedestrian"},
        {"child", "pedestrian"}, {"deer", "animal"},     {"stop_sign", "stop_sign"},
        {"cone", "prop"},        {"barrier", "prop"}};
    GameFixture game;
    game.sample(start_message("", R"("vehicles": true, "peds": true, "trafficSigns": true)"));
    for (const auto& [model, type] : types) {
        const Observation obs = game.sample(
            R"({"config": {"respawn": false, "scenario": {"actors": [{"id": 1, "position": [202, 20], "model": ")" +
            model + "\"}]}}}");
        std::string_view found;
        for (const ObjectLabel& item : obs.objects) found = item.id == 1 ? item.entity.info.type : found;
        CHECK(std::string(found) == std::string(type));
    }
}

TEST_CASE("a stop sign gives a stop line while it is visible") {
    GameFixture game;
    const Observation obs = game.sample(
        start_message(R"("actors": [{"id": 1, "model": "stop_sign", "position": [206, 7], "heading": 180}],)",
                      R"("stopLine": true)"));
    CHECK(near(obs.stop_line.value_or(StopLine{}).distance, 7 - obs.ego.pose.position.y - 2.1, 0.01));
    const Observation later =
        game.sample(R"({"config": {"respawn": false, "scenario": {"actors": [{"id": 1, "visible": false}]}}})");
    CHECK(later.stop_line.value_or(StopLine{70}).distance > 10);
}

}  // namespace deepgtav
