#include <rapidjson/document.h>

#include "core/rewards.h"
#include "tests/checks.h"

namespace deepgtav {

TEST_CASE("the rewards agree with the table that vpilot_rewarders is held to") {
    rapidjson::Document cases;
    cases.Parse(repository_file("tests/rewarders/cases.json").c_str());
    REQUIRE(cases.IsArray());
    REQUIRE_FALSE(cases.Empty());
    for (const auto& each : cases.GetArray()) {
        INFO(std::string(each["title"].GetString()));
        const auto number = [&](const char* key) { return each[key].GetDouble(); };
        const LaneState lane{{{}, {}, number("width")},
                             number("offset"),
                             each["wrongWay"].GetBool() ? 180.0 : 0.0,
                             each["onRoad"].GetBool()};
        CHECK(near(speed_reward(number("speed"), number("target")), number("speedReward")));
        CHECK(near(lane_reward(lane), number("laneReward")));
        CHECK(near(general_reward(number("speed"), lane, each["collision"].GetBool(), number("target"),
                                  number("aggressiveness")),
                   number("generalReward")));
    }
    CHECK(lane_reward(std::nullopt) == -1);
}

}  // namespace deepgtav
