#include <rapidjson/document.h>

#include "core/rewards.h"
#include "tests/checks.h"

namespace deepgtav {

TEST_CASE("the rewards match the table of cases shared with vpilot_rewarders") {
    rapidjson::Document cases;
    cases.Parse(repository_file("tests/rewarders/cases.json").c_str());
    REQUIRE(cases.IsArray());
    REQUIRE_FALSE(cases.Empty());
    for (const auto& item : cases.GetArray()) {
        INFO(std::string(item["title"].GetString()));
        const auto number = [&](const char* key) { return item[key].GetDouble(); };
        const LaneState lane{{{}, {}, number("width")},
                             number("offset"),
                             item["wrongWay"].GetBool() ? 180.0 : 0.0,
                             item["onRoad"].GetBool()};
        CHECK(near(speed_reward(number("speed"), number("target")), number("speedReward")));
        CHECK(near(lane_reward(lane), number("laneReward")));
        CHECK(near(general_reward(number("speed"), lane, item["collision"].GetBool(), number("target"),
                                  number("aggressiveness")),
                   number("generalReward")));
    }
    CHECK(lane_reward(std::nullopt) == -1);
}

}  // namespace deepgtav
