#include <cstring>

#include "core/settings.h"
#include "tests/checks.h"

namespace deepgtav {

TEST_CASE("without a file the plugin listens on this machine alone") {
    const Settings settings = parse_settings("");
    CHECK(format_address(settings.address) == "127.0.0.1");
    CHECK(settings.port == 8000);
    CHECK_FALSE(settings.token_matches(""));
}

TEST_CASE("DeepGTAV.ini reads the same however it was saved") {
    const std::string file =
        "; note\r\n[Network]\r\nAddress = 0.0.0.0\r\nPORT=9000 ; mine\r\ntoken = \"a ;b\"\r\n"
        "allow = 192.168.1.0/24, 10.0.0.7\r\nbrake =\r\nsteering = 0x9A4\r\nframe_lag = -1\r\n"
        "Raw_Inputs = TRUE\r\nwarmup_frames = 0";
    for (const std::string& saved : {file, "\xEF\xBB\xBF" + file, as_utf16(file), as_utf16(file).substr(2)}) {
        const Settings settings = parse_settings(saved);
        CHECK(settings.address == 0);
        CHECK(settings.port == 9000);
        CHECK(settings.frame_lag == -1);
        CHECK(settings.raw_inputs);
        CHECK(settings.warmup_frames == 0);
        CHECK(settings.offsets.steering == 0x9A4U);
        CHECK_FALSE(settings.offsets.brake);
        CHECK(settings.token_matches("a ;b"));
        CHECK_FALSE(settings.token_matches("a ;ba ;b"));
        CHECK(settings.is_allowed(0xC0A801FE));
        CHECK(settings.is_allowed(0x0A000007));
        CHECK_FALSE(settings.is_allowed(0xC0A80201));
        CHECK_FALSE(settings.is_allowed(0x7F000001));
    }
}

TEST_CASE("an error in DeepGTAV.ini names its line") {
    for (const char* line : {"prot = 1", "port token = 1", "port = 65536", "port", "address = 1.2.3",
                             "allow = 10.0.0.0/33", "brake = 0x99999", "frame_lag = -2", "raw_inputs = 2"}) {
        INFO(std::string(line));
        CHECK(contains(error_of([&] { parse_settings(std::string("\r\n\r\n") + line); }), "line 3: expected"));
    }
    CHECK(contains(error_of([] { parse_settings("address = 0.0.0.0"); }), "needs a token or an allow list"));
}

TEST_CASE("the log that a client gets has no token, and is valid text") {
    CHECK(parse_settings("token = token").redact("a token, tokentoken \xE9") == "a [token], [token][token] ?");
    CHECK(parse_settings("").redact("as it is") == "as it is");
}

TEST_CASE("the pattern scan accepts any register, and skips an implausible offset") {
    using namespace std::string_literals;
    const std::string implausible = "\x74\x0A\xF3\x0F\x11\xB3\x00\x00\x10\x00\xEB\x25"s,
                      good = "\x74\x0A\xF3\x0F\x11\xB7\x1C\x09\x00\x00\xEB\x25"s;
    const ControlOffsets found = scan_for_offsets(implausible + good).value_or(ControlOffsets{});
    CHECK(found.steering == 0x924U);
    CHECK(found.throttle == 0x92CU);
    CHECK(found.brake == 0x930U);
    CHECK_FALSE(scan_for_offsets(implausible + good.substr(0, 11)));
}

TEST_CASE("controls are null where the memory holds out-of-range values") {
    const std::array<float, 3> memory = {-0.34906585F, 2348, NAN};
    const MeasuredControls controls = read_controls(reinterpret_cast<const uint8_t*>(memory.data()), {4, 8, 0});
    CHECK(near(controls.steering.value_or(0), 0.5));
    CHECK_FALSE(controls.throttle);
    CHECK_FALSE(controls.brake);
}

}  // namespace deepgtav
