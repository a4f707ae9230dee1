#include "core/connection.h"
#include "tests/checks.h"

namespace deepgtav {
namespace {

std::string framed(std::string_view message) {
    std::string stream;
    append_block(stream, message);
    return stream;
}

struct ConnectionFixture {
    explicit ConnectionFixture(const char* ini = "") : settings(parse_settings(ini)) {}

    std::optional<Request> request() { return messages.pop_request(messages.client_id()); }
    // Lets time pass, with the game's script alive.
    void wait_until(double now) {
        messages.send_heartbeat();
        connection.update(now);
    }

    Settings settings;
    MessageQueue messages;
    Connection connection{settings, messages, 0x0A000001, 0};
};

constexpr const char* kStartMessage = R"({"start": {"protocol": 2, "token": "right"}})";

}  // namespace

TEST_CASE("messages are reassembled wherever they were split") {
    const std::string stream = framed(kStartMessage) + framed(R"({"commands": {"steering": -3}})");
    for (size_t split = 0; split < stream.size(); ++split) {
        ConnectionFixture peer;
        peer.connection.receive(stream.substr(0, split), 0);
        peer.connection.receive(stream.substr(split), 0);
        CHECK(peer.request().value_or(Request{}).kind == Request::kStart);
        CHECK(peer.request().value_or(Request{}).commands.steering == -1);
        CHECK_FALSE(peer.request());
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

TEST_CASE("an unknown client needs the token, and learns nothing else") {
    ConnectionFixture peer("token = right");
    CHECK_FALSE(peer.connection.is_active());
    SUBCASE("the right one") {
        peer.connection.receive(framed(kStartMessage), 0);
        CHECK(peer.connection.is_active());
        CHECK(peer.request());
    }
    SUBCASE("a wrong one") {
        peer.connection.receive(
            framed(R"({"start": {"protocol": 2, "token": "wrong", "x": 1}})") + framed(kStartMessage), 0);
        CHECK(contains(peer.connection.outgoing(), "token: expected"));
        CHECK_FALSE(peer.request());
    }
    SUBCASE("version 1") {
        peer.connection.receive(framed(R"({"start": null})"), 0);
        CHECK(peer.connection.can_shut_down());
        CHECK_FALSE(peer.request());
    }
    SUBCASE("none") {
        peer.wait_until(9);
        CHECK_FALSE(peer.connection.can_shut_down());
        peer.wait_until(11);
        CHECK(peer.connection.can_shut_down());
    }
}

TEST_CASE("every wait for a client times out, except between messages after Start") {
    ConnectionFixture peer;
    double deadline = 300;
    SUBCASE("no Start") {}
    SUBCASE("half a message") {
        peer.connection.receive(framed(kStartMessage).substr(0, 9), 0);
        deadline = 10;
    }
    SUBCASE("a reply that is not read") {
        peer.connection.receive(framed(kStartMessage), 0);
        peer.messages.push_reply(peer.messages.client_id(), {nullptr, "no"});
        peer.wait_until(0);
    }
    peer.wait_until(deadline - 1);
    CHECK(peer.connection.is_active());
    peer.wait_until(deadline + 1);
    CHECK_FALSE(peer.connection.is_active());
    peer.wait_until(deadline + 4);
    CHECK(peer.connection.expired());

    ConnectionFixture idle_peer;
    idle_peer.connection.receive(framed(kStartMessage), 0);
    idle_peer.wait_until(1e6);
    CHECK(idle_peer.connection.is_active());
}

TEST_CASE("a Start is answered even when the game runs no scripts") {
    ConnectionFixture peer;
    peer.connection.receive(framed(kStartMessage), 0);
    peer.connection.update(0);
    peer.connection.update(21);
    CHECK(contains(peer.connection.outgoing(), "running no scripts"));
}

TEST_CASE("a flood of messages meets backpressure, and none is lost") {
    ConnectionFixture peer;
    std::string flood;
    for (int i = 0; i < 500; ++i) flood += framed(R"({"commands": null})");
    peer.connection.receive(flood, 0);
    CHECK_FALSE(peer.connection.can_receive());
    int taken = 0;
    while (peer.request()) peer.wait_until(++taken / 10.0);
    CHECK(taken == 500);
}

}  // namespace deepgtav
