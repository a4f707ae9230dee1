// Events that the game starts itself: death, arrest, cutscenes, phone calls, and settling after a change.
#include "core/replies.h"
#include "tests/checks.h"
#include "tests/game_fixture.h"
#include "windows/natives.h"

namespace deepgtav {
namespace {

using stand_in::Event;

const std::array<std::pair<Event, std::string>, 4> kEvents = {{{Event::kDeath, "death"},
                                                               {Event::kArrest, "arrest"},
                                                               {Event::kCutscene, "cutscene"},
                                                               {Event::kPhoneCall, "phone_call"}}};

}  // namespace

TEST_CASE("an interruption is answered with the first sample of a new episode, which names it") {
    GameFixture game;
    const Vec3 spawn_point = game.sample(start_message(R"("drivingMode": [1, 10],)")).ego.pose.position;
    int episode = 1;
    for (const auto& [event, name] : kEvents) {
        CHECK(length(game.drive(10).ego.velocity) > 3);
        game.world.begin(event);
        const Observation obs = game.sample(kCoast);
        CHECK(contains(labels_json(obs), R"("interrupted":")" + name + '"'));
        CHECK(obs.episode == ++episode);
        CHECK(obs.step == 0);
        CHECK(near(obs.ego.pose.position, spawn_point, 0.05));
        CHECK(near(obs.images.front().view.pose.position, spawn_point, 1.5));
        CHECK(game.world.event == Event::kNone);
        CHECK(game.world.player_flags["invincible"]);
        CHECK_FALSE(contains(labels_json(game.sample(kCoast)), "interrupted"));
    }
}

TEST_CASE("free-running, no sample shows an interruption") {
    for (const auto& [event, name] : kEvents) {
        GameFixture game;
        game.sample(start_message(R"("drivingMode": [1, 10],)", "", false));
        std::set<uint8_t> interrupted_frames;
        game.on_frame = [&] {
            if (game.world.event != Event::kNone) interrupted_frames.insert(static_cast<uint8_t>(game.world.frames));
        };
        game.world.begin(event);
        std::vector<std::string> causes;
        for (int i = 0; i < 5; ++i) {
            const Reply reply = game.next_reply();
            REQUIRE(reply.sample);
            CHECK_FALSE(interrupted_frames.count(reply.sample->images.front().capture->colour.view().bytes[0]));
            if (const auto cause = name_of(reply.sample->interrupted); !cause.empty()) causes.emplace_back(cause);
        }
        CHECK(causes == std::vector{name});
    }
}

TEST_CASE("a player who is thrown out of the car is put back") {
    GameFixture game;
    game.sample(start_message());
    game.world.vehicle = 0;
    CHECK(game.sample(kCoast).interrupted == Interruption::kLeftCar);
    CHECK(game.world.vehicle != 0);
}

TEST_CASE("a place where every episode is interrupted gives an error") {
    GameFixture game;
    game.sample(start_message());
    game.on_frame = [&] {
        if (game.world.event == Event::kNone && game.world.vehicle) game.world.begin(Event::kDeath);
    };
    CHECK(contains(game.request(kCoast).error, "interrupts every episode here as it begins (death)"));
}

TEST_CASE("the player's protection is renewed") {
    GameFixture game;
    game.world.quirks.protection_lapses = 1;
    game.sample(start_message("", R"("frame": false, "rate": 1)"));
    CHECK(game.drive(40).episode == 1);
}

TEST_CASE("images wait for scenery and exposure to settle") {
    GameFixture game;
    game.world.quirks.settling = 15;
    bool settled = true;
    SUBCASE("by default") {}
    SUBCASE("but not without warmup_frames") {
        game.settings.warmup_frames = 0;
        settled = false;
    }
    game.sample(start_message(R"("time": [23, 0],)"));
    CHECK((game.world.scenery_delay == 0) == settled);
    CHECK((game.world.exposure_delay == 0) == settled);
    game.sample(R"({"config": {"respawn": false, "scenario": {"time": [12, 0]}}})");
    CHECK((game.world.exposure_delay == 0) == settled);
}

TEST_CASE("road nodes come to a script that polls for them and asks for none, as the original plugin does") {
    GameFixture game;
    int frames = 0;
    for (; frames < 30 && !ARE_NODES_LOADED_FOR_AREA(0, 0, 400, 400); ++frames) game.finish_frame();
    CHECK(frames < 30);
}

}  // namespace deepgtav
