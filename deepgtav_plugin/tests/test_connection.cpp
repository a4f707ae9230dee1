#include "core/connection.h"
#include "tests/checks.h"

namespace deepgtav {
namespace {

std::string framed(std::string_view message) {
    std::string stream;
    append_block(stream, message);
    return stream;
}

struct Line {
    explicit Line(const char* ini = "") : settings(parse_settings(ini)) {}

    std::optional<Request> request() { return mailbox.take_request(mailbox.client()); }
    // Lets time pass, with the game's script alive.
    void wait_until(double now) {
        mailbox.beat();
        connection.update(now);
    }

    Settings settings;
    Mailbox mailbox;
    Connection connection{settings, mailbox, 0x0A000001, 0};
};

constexpr const char* kStartMessage = R"({"start": {"protocol": 2, "token": "right"}})";

}  // namespace

TEST_CASE("messages are put together wherever they were split") {
    const std::string stream = framed(kStartMessage) + framed(R"({"commands": {"steering": -3}})");
    for (size_t cut = 0; cut < stream.size(); ++cut) {
        Line line;
        line.connection.receive(stream.substr(0, cut), 0);
        line.connection.receive(stream.substr(cut), 0);
        CHECK(line.request().value_or(Request{}).kind == Request::kStart);
        CHECK(line.request().value_or(Request{}).commands.steering == -1);
        CHECK_FALSE(line.request());
    }
}

TEST_CASE("numbers and nesting that would break the JSON parser are refused") {
    const std::string zeros(400, '0'), long_exponent = "1" + zeros + "e" + zeros + "9";
    for (const std::string& value :
         {std::string(100000, '['), long_exponent, std::string("1e-2147483649"), std::string("1e309"), "1" + zeros}) {
        CHECK_FALSE(parse_request(R"({"commands": {"brake": )" + value + "}}", 2).error.empty());
    }
    CHECK(parse_request(R"({"commands": {"brake": 0.)" + zeros + "1}}", 2).commands.brake == 0);
}

TEST_CASE("a stranger needs the token, and learns nothing else") {
    Line line("token = right");
    CHECK_FALSE(line.connection.holds_the_game());
    SUBCASE("the right one") {
        line.connection.receive(framed(kStartMessage), 0);
        CHECK(line.connection.holds_the_game());
        CHECK(line.request());
    }
    SUBCASE("a wrong one") {
        line.connection.receive(
            framed(R"({"start": {"protocol": 2, "token": "wrong", "x": 1}})") + framed(kStartMessage), 0);
        CHECK(has(line.connection.outgoing(), "token: expected"));
        CHECK_FALSE(line.request());
    }
    SUBCASE("version 1") {
        line.connection.receive(framed(R"({"start": null})"), 0);
        CHECK(line.connection.has_said_all());
        CHECK_FALSE(line.request());
    }
    SUBCASE("none") {
        line.wait_until(9);
        CHECK_FALSE(line.connection.has_said_all());
        line.wait_until(11);
        CHECK(line.connection.has_said_all());
    }
}

TEST_CASE("every wait for a client has a deadline, but for its thinking") {
    Line line;
    double deadline = 300;
    SUBCASE("no Start") {}
    SUBCASE("half a message") {
        line.connection.receive(framed(kStartMessage).substr(0, 9), 0);
        deadline = 10;
    }
    SUBCASE("a reply that is not read") {
        line.connection.receive(framed(kStartMessage), 0);
        line.mailbox.post(line.mailbox.client(), {nullptr, "no"});
        line.wait_until(0);
    }
    line.wait_until(deadline - 1);
    CHECK(line.connection.holds_the_game());
    line.wait_until(deadline + 1);
    CHECK_FALSE(line.connection.holds_the_game());
    line.wait_until(deadline + 4);
    CHECK(line.connection.expired());

    Line thinker;
    thinker.connection.receive(framed(kStartMessage), 0);
    thinker.wait_until(1e6);
    CHECK(thinker.connection.holds_the_game());
}

TEST_CASE("a Start is answered even when the game runs no scripts") {
    Line line;
    line.connection.receive(framed(kStartMessage), 0);
    line.connection.update(0);
    line.connection.update(21);
    CHECK(has(line.connection.outgoing(), "running no scripts"));
}

TEST_CASE("a flood of messages is held back, and none is lost") {
    Line line;
    std::string flood;
    for (int i = 0; i < 500; ++i) flood += framed(R"({"commands": null})");
    line.connection.receive(flood, 0);
    CHECK_FALSE(line.connection.wants_bytes());
    int taken = 0;
    while (line.request()) line.wait_until(++taken / 10.0);
    CHECK(taken == 500);
}

}  // namespace deepgtav
