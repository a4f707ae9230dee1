// Version 2's commands, against each possible input model of the game.
#include "tests/checks.h"
#include "tests/game_fixture.h"

namespace deepgtav {
namespace {

constexpr const char* kNoImages = R"("frame": false)";

Controls steer(double steering) { return {0, 0, steering}; }
Controls pedals(double throttle, double brake) { return {throttle, brake, 0}; }

void start_at(GameFixture& game, int speed, const std::string& vehicle = "blista") {
    const std::string scenario = R"("vehicle": ")" + vehicle + R"(", "startSpeed": )" + std::to_string(speed) + ",";
    game.sample(start_message(scenario, kNoImages));
}

// From the world, since the plugin may be reading the wrong memory.
double true_steering(GameFixture& game) { return game.world.entity(game.world.vehicle).wheel_angle / (40 * kDegree); }

Vec3 true_position(GameFixture& game) {
    const stand_in::Vec at = game.world.entity(game.world.vehicle).position;
    return {at.x, at.y, at.z};
}

}  // namespace

TEST_CASE("steering is the wheel angle over 40 degrees, whatever the car, its speed and the game's curve") {
    GameFixture game;
    int steps = 3;
    SUBCASE("by default") {}
    SUBCASE("with a gentle curve") { game.world.quirks.steering_curve = 1; }
    SUBCASE("with none") { game.world.quirks.steering_curve = 2; }
    SUBCASE("with a squared one") {
        game.world.quirks.steering_curve = 3;
        steps = 5;
    }
    SUBCASE("with a wheel that lags") { game.world.quirks.steering_lag = 100; }
    SUBCASE("with inputs that come a frame late") { game.world.quirks.input_delay = 1; }
    for (const std::string vehicle : {"blista", "voltic", "packer"}) {
        for (const int speed : {5, 15, 30}) {
            INFO(vehicle, " at ", speed);
            start_at(game, speed, vehicle);
            CHECK(near(game.drive(steps, steer(0.03)).ego.controls.steering.value_or(0), 0.03, 0.005));
            game.drive(steps + 1, steer(-0.05));
            CHECK(near(true_steering(game), -0.05, 0.005));
            game.drive(steps + 1, steer(0));
            CHECK(near(true_steering(game), 0, 0.002));
        }
    }
}

TEST_CASE("a command beyond the steering lock saturates, without windup") {
    GameFixture game;
    start_at(game, 0);
    game.drive(20, steer(1));
    CHECK(near(true_steering(game), 35.0 / 40, 1e-3));
    game.drive(2, steer(0.1));
    CHECK(near(true_steering(game), 0.1, 0.005));
}

TEST_CASE("steering is open-loop when the wheel angle cannot be read") {
    ControlOffsets offsets;
    SUBCASE("with no offsets") {}
    SUBCASE("with one at which the memory is always 0") { offsets.steering = 0x9F0; }
    SUBCASE("with that of the throttle") { offsets.steering = 0x92C; }
    GameFixture game(offsets);
    for (const int speed : {5, 15, 30}) {
        start_at(game, speed);
        game.drive(8, {0.2, 0, -0.03});
        CHECK(near(true_steering(game), -0.03, 0.005));
    }
}

TEST_CASE("closed-loop steering converges at any frame rate") {
    for (const int rate : {15, 60, 144}) {
        INFO(rate, " frames a second");
        VehicleController controller;
        double wheel = 0, largest = 0;
        for (int frame = 0; frame < rate; ++frame) {  // a car with half the lock
            wheel = (controller.inputs(steer(0.1), {0, wheel}, 1.0 / rate).steering - 0.25) / 0.75 / 2;
            largest = std::max(largest, wheel);
        }
        CHECK(near(wheel, 0.1, 0.002));
        CHECK(largest < 0.105);
    }
}

TEST_CASE("throttle and brake act from zero") {
    GameFixture game;
    start_at(game, 15);
    CHECK(near(game.drive(1, pedals(0.05, 0)).ego.controls.throttle.value_or(0), 0.05));
    CHECK(near(game.drive(1, pedals(0, 0.05)).ego.controls.brake.value_or(0), 0.05));
    const MeasuredControls coasting = game.drive(1).ego.controls;
    CHECK(coasting.throttle == 0);
    CHECK(coasting.brake == 0);
}

TEST_CASE("a held brake stops the car and holds it, and the throttle then drives on") {
    GameFixture game;
    SUBCASE("on the level") {}
    SUBCASE("uphill") { game.world.quirks.slope = 15; }
    SUBCASE("downhill") { game.world.quirks.slope = -15; }
    SUBCASE("with inputs that come late") { game.world.quirks.input_delay = 2; }
    for (const double brake : {0.4, 1.0}) {
        start_at(game, 4);
        game.on_frame = [&] { CHECK(game.world.entity(game.world.vehicle).speed >= 0); };
        game.drive(25, pedals(0, brake));
        const Vec3 stopped = true_position(game);
        CHECK(game.drive(100, pedals(0, brake)).ego.controls.brake == brake);
        CHECK(near(true_position(game), stopped, 0.1));
        CHECK(game.drive(10, pedals(0.8, 0)).ego.velocity.y > 1);
        game.on_frame = [] {};
    }
}

TEST_CASE("in reverse the throttle backs the car up, and the brake stops it and holds it") {
    GameFixture game;
    start_at(game, 0);
    CHECK(near(game.drive(10, {0.5, 0, 0, true}).ego.controls.throttle.value_or(0), -0.5));
    CHECK(game.world.entity(game.world.vehicle).speed < -2);
    game.on_frame = [&] { CHECK(game.world.entity(game.world.vehicle).speed <= 0); };
    game.drive(30, {0, 0.6, 0, true});
    CHECK(game.world.entity(game.world.vehicle).speed == 0);
}

TEST_CASE("version 1's commands reach the game as they are") {
    GameFixture game;
    REQUIRE(game.request(R"({"start": {"scenario": {"location": [203, 0], "vehicle": "blista"}}})", 1).sample);
    game.send(R"({"commands": {"throttle": 0.2, "steering": 0.2}})", 1);
    game.run(10);
    CHECK(true_steering(game) == 0);
    CHECK(game.world.entity(game.world.vehicle).speed == 0);
    game.send(R"({"commands": {"brake": 1, "steering": 0.625}})", 1);
    game.run(10);
    CHECK(near(true_steering(game), 0.5 * 35 / 40));
    CHECK(game.world.entity(game.world.vehicle).speed < -1);
}

}  // namespace deepgtav
