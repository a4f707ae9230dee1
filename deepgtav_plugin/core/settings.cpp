#include "core/settings.h"

#include <algorithm>
#include <charconv>

#include "core/log.h"
#include "core/text.h"

namespace deepgtav {
namespace {

std::vector<std::string_view> split(std::string_view text, const char* separators) {
    std::vector<std::string_view> parts;
    for (size_t end = 0; end != text.npos; text.remove_prefix(std::min(end + 1, text.size()))) {
        end = text.find_first_of(separators);
        parts.push_back(text.substr(0, end));
        if (text.substr(std::min(end, text.size()), 2) == "\r\n") ++end;
    }
    return parts;
}

std::optional<uint32_t> parse_unsigned(std::string_view text, uint32_t min, uint32_t max) {
    const bool hexadecimal = to_lower(text.substr(0, 2)) == "0x";
    text.remove_prefix(hexadecimal ? 2 : 0);
    uint32_t value = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value, hexadecimal ? 16 : 10);
    if (error != std::errc() || end != text.data() + text.size() || value < min || value > max) return std::nullopt;
    return value;
}

[[noreturn]] void throw_invalid(const std::string& expected, std::string_view value) {
    throw UserError("expected " + expected + ", got \"" + excerpt(value) + "\"");
}

uint32_t parse_in_range(std::string_view value, uint32_t min, uint32_t max) {
    if (const auto number = parse_unsigned(value, min, max)) return *number;
    throw_invalid("a whole number from " + std::to_string(min) + " to " + std::to_string(max), value);
}

int parse_frame_lag(std::string_view value) {
    if (value == "-1") return -1;
    if (const auto frames = parse_unsigned(value, 0, 10)) return static_cast<int>(*frames);
    throw_invalid("a whole number from -1 to 10", value);
}

bool parse_bool(std::string_view value) {
    const std::string word = to_lower(value);
    if (word == "true" || word == "yes" || word == "on" || word == "1") return true;
    if (word == "false" || word == "no" || word == "off" || word == "0") return false;
    throw_invalid("true or false", value);
}

uint32_t parse_ipv4(std::string_view value) {
    if (to_lower(value) == "localhost") return Settings().address;
    const auto parts = split(value, ".");
    uint32_t address = 0;
    for (const std::string_view part : parts) {
        const auto byte = parse_unsigned(part, 0, 255);
        if (!byte || parts.size() != 4) throw_invalid("an IPv4 address such as 192.168.1.20", value);
        address = address << 8 | *byte;
    }
    return address;
}

Subnet parse_subnet(std::string_view value) {
    const size_t slash = value.find('/');
    const uint32_t bits = slash == value.npos ? 32 : parse_in_range(value.substr(slash + 1), 0, 32);
    return {parse_ipv4(value.substr(0, slash)), static_cast<uint32_t>(0xFFFFFFFF00000000 >> bits)};
}

// Strips quotes and a trailing comment.
std::string_view strip_value(std::string_view value) {
    value = trim(value);
    if (value.empty() || value[0] == ';') return {};
    const size_t quote = value[0] == '"' || value[0] == '\'' ? value.find(value[0], 1) : value.npos;
    if (quote != value.npos) return value.substr(1, quote - 1);
    return trim(value.substr(0, std::min({value.find(" ;"), value.find("\t;"), value.find(" #")})));
}

void assign(Settings& settings, const std::string& key, std::string_view value) {
    constexpr std::string_view kKeys =
        " address port token allow settle_frames frame_lag warmup_frames raw_inputs throttle brake steering ";
    if (key.find(' ') != key.npos || kKeys.find(" " + key + " ") == kKeys.npos)
        throw_invalid("one of the keys " + std::string(trim(kKeys)), key);
    if (value.empty()) return;
    if (key == "address") settings.address = parse_ipv4(value);
    if (key == "port") settings.port = parse_in_range(value, 1, 65535);
    if (key == "token") settings.token = value;
    if (key == "settle_frames") settings.settle_frames = parse_in_range(value, 1, 60);
    if (key == "frame_lag") settings.frame_lag = parse_frame_lag(value);
    if (key == "warmup_frames") settings.warmup_frames = parse_in_range(value, 0, 600);
    if (key == "raw_inputs") settings.raw_inputs = parse_bool(value);
    if (key == "throttle") settings.offsets.throttle = parse_in_range(value, kMinOffset, kMaxOffset);
    if (key == "brake") settings.offsets.brake = parse_in_range(value, kMinOffset, kMaxOffset);
    if (key == "steering") settings.offsets.steering = parse_in_range(value, kMinOffset, kMaxOffset);
    if (key != "allow") return;
    for (const std::string_view part : split(value, ",; \t")) {
        if (!part.empty()) settings.allow.push_back(parse_subnet(part));
    }
}

}  // namespace

std::string format_address(uint32_t address) {
    std::string text;
    for (const int shift : {24, 16, 8, 0}) text += std::to_string(address >> shift & 255) + (shift ? "." : "");
    return text;
}

bool Settings::is_allowed(uint32_t client) const {
    if (token.empty() && allow.empty()) return true;
    return std::any_of(allow.begin(), allow.end(),
                       [&](Subnet item) { return ((item.address ^ client) & item.mask) == 0; });
}

bool Settings::token_matches(const std::optional<std::string>& offered) const {
    if (token.empty() || !offered) return false;
    size_t difference = token.size() ^ offered->size();  // constant time, against timing attacks
    for (size_t i = 0; i < offered->size(); ++i)
        difference |= static_cast<uint8_t>((*offered)[i] ^ token[i % token.size()]);
    return difference == 0;
}

std::string Settings::redact(std::string log) const {
    constexpr std::string_view kRedacted = "[token]";
    for (size_t at = 0; !token.empty() && (at = log.find(token, at)) != log.npos; at += kRedacted.size()) {
        log.replace(at, token.size(), kRedacted);
    }
    std::replace_if(
        log.begin(), log.end(), [](char ch) { return (ch & 0x80) != 0; }, '?');
    return log;
}

Settings parse_settings(std::string file) {
    file = to_utf8(std::move(file));
    Settings settings;
    int number = 0;
    for (std::string_view line : split(file, "\r\n")) {
        ++number;
        line = trim(line);
        if (line.empty() || line[0] == ';' || line[0] == '#' || line[0] == '[') continue;
        try {
            const size_t equals = line.find('=');
            if (equals == line.npos) throw UserError("expected key = value");
            assign(settings, to_lower(trim(line.substr(0, equals))), strip_value(line.substr(equals + 1)));
        } catch (const UserError& error) {
            throw UserError("DeepGTAV.ini, line " + std::to_string(number) + ": " + error.what());
        }
    }
    if (settings.address >> 24 != 127 && settings.token.empty() && settings.allow.empty()) {
        throw UserError("DeepGTAV.ini: listening on " + format_address(settings.address) +
                        " needs a token or an allow list");
    }
    return settings;
}

}  // namespace deepgtav
