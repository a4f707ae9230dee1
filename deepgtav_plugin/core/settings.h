// DeepGTAV.ini.
#pragma once

#include <string>
#include <vector>

#include "core/controls.h"

namespace deepgtav {

// IPv4 addresses are in host order: 127.0.0.1 is 0x7F000001.
std::string format_address(uint32_t address);

struct Subnet {
    uint32_t address = 0, mask = 0;
};

struct Settings {
    uint32_t address = 0x7F000001;
    int port = 8000;
    std::string token;
    std::vector<Subnet> allow;
    int settle_frames = 3;
    int frame_lag = 0;
    int warmup_frames = 20;
    bool raw_inputs = false;
    ControlOffsets offsets;

    // Whether a client at that address needs no token.
    bool is_allowed(uint32_t client) const;
    bool token_matches(const std::optional<std::string>& offered) const;
    // Makes a log safe to send: ASCII only, and without the token.
    std::string redact(std::string log) const;
};

// Throws UserError that names the line.
Settings parse_settings(std::string file);

}  // namespace deepgtav
