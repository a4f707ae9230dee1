#include "core/messages.h"

#include <rapidjson/document.h>
#include <rapidjson/error/en.h>

#include <algorithm>
#include <climits>

#include "core/json_field.h"
#include "core/log.h"
#include "core/text.h"

namespace deepgtav {
namespace {

std::optional<int> read_int(const JsonField& field, int min, int max) {
    const auto value = field.integer(min, max);
    return value ? std::optional<int>(static_cast<int>(*value)) : std::nullopt;
}

std::optional<double> read_number(const JsonField& field, const char* expected = "a number") {
    if (field.is_set() && !field.is_number()) return field.reject(expected);
    return field.number(-HUGE_VAL, HUGE_VAL);
}

std::optional<double> read_coord(const JsonField& field) { return field.number(-kMaxCoordinate, kMaxCoordinate); }

std::optional<size_t> read_size(const JsonField& field, size_t max, const char* items) {
    return field.array(0, max, "a list of at most " + std::to_string(max) + " " + items);
}

template <class T>
T required(const JsonField& field, std::optional<T> value, const std::string& expected) {
    if (!value) field.reject(expected);
    return value.value_or(T{});
}

std::optional<Vec3> read_vec3(const JsonField& field, double limit) {
    if (!field.array(3, 3, "a list of 3 numbers")) return std::nullopt;
    const auto element = [&](size_t i) { return required(field.at(i), field.at(i).number(-limit, limit), "a number"); };
    return Vec3{element(0), element(1), element(2)};
}

template <size_t N>
std::optional<std::array<int, N>> read_ints(const JsonField& field, int min, int max, const char* expected) {
    if (!field.array(N, N, expected)) return std::nullopt;
    std::array<int, N> values{};
    for (size_t i = 0; i < N; ++i) {
        values[i] = required(field.at(i), read_int(field.at(i), min, max), "a whole number");
    }
    return values;
}

std::optional<Waypoint> read_waypoint(const JsonField& field) {
    if (!field.array(2, 3, "[x, y] or [x, y, z]")) return std::nullopt;
    const auto element = [&](size_t i) { return required(field.at(i), read_coord(field.at(i)), "a number"); };
    return Waypoint{element(0), element(1), read_coord(field.at(2))};
}

std::optional<std::string> read_identifier(const JsonField& field, bool ignore_case, size_t max_length) {
    auto name = field.string();
    if (!name) return std::nullopt;
    if (ignore_case) name = to_lower(*name);
    const bool valid = name->find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789_") == std::string::npos;
    if (valid && !name->empty() && name->size() <= max_length) return name;
    return field.reject("a name of 1 to " + std::to_string(max_length) + " of a-z, 0-9 and _");
}

std::optional<std::string> read_weather(const JsonField& field) {
    const auto text = field.string();
    if (!text) return std::nullopt;
    const std::string name = to_upper(*text);
    if (name == "SUNNY") return "EXTRASUNNY";
    if (std::find(kWeathers.begin(), kWeathers.end(), name) != kWeathers.end()) return name;
    std::string known;
    for (const char* item : kWeathers) known.append(known.empty() ? "" : ", ").append(item);
    return field.reject("one of " + known);
}

ActorChange read_actor(const JsonField& field) {
    if (!field.object({"id", "model", "colour", "position", "heading", "visible", "path", "speed", "remove"})) {
        field.reject("an object");
    }
    ActorChange change;
    const JsonField id = field["id"], path = field["path"];
    change.id = required(id, read_int(id, 1, kMaxActorId), "a whole number from 1 to " + std::to_string(kMaxActorId));
    change.model = read_identifier(field["model"], true, kMaxModelName);
    change.colour = read_ints<3>(field["colour"], 0, 255, "[r, g, b]");
    change.position = read_waypoint(field["position"]);
    change.heading = field["heading"].number(-1e6, 1e6);
    change.visible = field["visible"].boolean();
    change.speed = field["speed"].number(0, kMaxSpeed);
    change.remove = field["remove"].boolean().value_or(false);
    if (const auto count = read_size(path, kMaxPathPoints, "points")) {
        change.path.emplace();
        for (size_t i = 0; i < *count; ++i)
            change.path->push_back(required(path.at(i), read_waypoint(path.at(i)), "[x, y]"));
    }
    return change;
}

void read_driving_mode(const JsonField& field, ScenarioChange& change) {
    if (!field.is_set()) return;
    if (!field.is_array()) {
        if (read_number(field, "-1 or [style, speed]").value_or(-1) != -1) field.reject("-1 or [style, speed]");
        if (field.strict()) change.style = kManual;
        return;
    }
    if (!field.array(2, 2, "-1 or [style, speed]")) return;
    change.has_driving_mode = true;
    if (const auto style = field.at(0).integer(-HUGE_VAL, HUGE_VAL)) {
        if (*style > INT_MAX) field.at(0).reject("a style of at most 2147483647");
        change.style = *style < 0 || *style > INT_MAX ? kManual : static_cast<int>(*style);
    }
    change.speed = field.at(1).number(0, kMaxSpeed);
}

// Version 1 scripts sample hours up to 24 and minutes up to 60, which the game carries over.
OptionalArray<int, 2> read_time(const JsonField& field) {
    if (!field.array(2, 2, "[hour, minute]")) return {};
    const int carry = field.strict() ? 0 : 1;
    auto hour = read_int(field.at(0), 0, 23 + carry), minute = read_int(field.at(1), 0, 59 + carry);
    if (hour) hour = (*hour + minute.value_or(0) / 60) % 24;
    if (minute) minute = *minute % 60;
    return {hour, minute};
}

ScenarioChange read_scenario(const JsonField& field) {
    ScenarioChange change;
    field.object({"location", "time", "weather", "vehicle", "drivingMode", "seed", "map", "destination", "traffic",
                  "startSpeed", "actors"});
    const JsonField location = field["location"];
    if (location.array(2, 3, "[x, y]")) change.location = {read_coord(location.at(0)), read_coord(location.at(1))};
    change.time = read_time(field["time"]);
    change.weather = read_weather(field["weather"]);
    change.vehicle = read_identifier(field["vehicle"], true, kMaxModelName);
    read_driving_mode(field["drivingMode"], change);
    if (!field.strict()) return change;

    if (const auto seed = field["seed"].integer(0, UINT32_MAX)) change.seed = static_cast<uint32_t>(*seed);
    field["map"].string();
    change.traffic = field["traffic"].number(0, 10);
    change.start_speed = field["startSpeed"].number(0, kMaxSpeed);
    if (field["destination"].is(false)) {
        change.drop_destination = true;
    } else if (const auto point = read_waypoint(field["destination"])) {
        change.destination = Vec3{point->x, point->y, 0};
    }
    const JsonField actors = field["actors"];
    const size_t count = read_size(actors, kMaxActors, "actors").value_or(0);
    for (size_t i = 0; i < count; ++i) change.actors.push_back(read_actor(actors.at(i)));
    return change;
}

std::optional<std::vector<CameraMount>> read_cameras(const JsonField& cameras) {
    const auto count = read_size(cameras, kMaxCameras, "cameras");
    if (!count) return std::nullopt;
    std::vector<CameraMount> mounts(std::max<size_t>(*count, 1));
    for (size_t i = 0; i < *count; ++i) {
        const JsonField field = cameras.at(i);
        if (!field.object({"name", "position", "rotation", "fov", "size"})) field.reject("an object");
        CameraMount& mount = mounts[i];
        mount.name = read_identifier(field["name"], false, 32).value_or(i ? "camera" + std::to_string(i) : mount.name);
        for (size_t other = 0; other < i; ++other) {
            if (mounts[other].name == mount.name) field["name"].reject("a unique name");
        }
        mount.position = read_vec3(field["position"], 1000);
        mount.rotation = read_vec3(field["rotation"], 360).value_or(Vec3{});
        mount.fov = field["fov"].number(1, kMaxFov).value_or(mount.fov);
        mount.size = read_ints<2>(field["size"], 1, kMaxImageSide, "[width, height]");
    }
    return mounts;
}

std::optional<int> read_rate(const JsonField& field) {
    if (field.strict()) return read_int(field, 1, kMaxRate);
    const auto value = field.integer(-HUGE_VAL, HUGE_VAL);
    if (!value) return std::nullopt;
    return *value < 0 || *value > kMaxRate ? kMaxRate : static_cast<int>(*value);
}

// For keys that take an array or, in version 2, false. True if there is an array to read.
bool read_switch(const JsonField& field, size_t size, const char* expected, Output output, DatasetChange& change) {
    change.off[output] = field.strict() && field.is(false);
    change.on[output] = !change.off[output] && field.array(size, size, expected);
    return change.on[output];
}

DatasetChange read_dataset(const JsonField& field) {
    DatasetChange change;
    std::vector<std::string_view> keys = {"rate", "frame", "direction", "reward", "cameras", "quality"};
    keys.insert(keys.end(), kBooleanKeys.begin(), kBooleanKeys.end());
    field.object(keys);
    for (size_t i = 0; i < (field.strict() ? kBooleanKeys.size() : size_t{kLane}); ++i) {
        if (const auto on = field[kBooleanKeys[i]].boolean()) (*on ? change.on : change.off).set(i);
    }
    change.rate = read_rate(field["rate"]);

    const JsonField frame = field["frame"], direction = field["direction"], reward = field["reward"];
    if (read_switch(frame, 2, "[width, height] or false", kColour, change)) {
        change.frame = {read_int(frame.at(0), 1, kMaxImageSide), read_int(frame.at(1), 1, kMaxImageSide)};
    }
    if (read_switch(direction, 3, "[x, y, z] or false", kDirection, change)) {
        change.direction = {read_coord(direction.at(0)), read_coord(direction.at(1)), read_coord(direction.at(2))};
    }
    if (read_switch(reward, 2, "[target speed, aggressiveness] or false", kReward, change)) {
        change.reward = {read_number(reward.at(0)), reward.at(1).number(0, 1)};
        const double target = change.reward[0].value_or(1);
        if (target <= 0 || target > 1e6) change.reward[0] = reward.at(0).reject("a target speed above 0");
    }
    if (!field.strict()) return change;

    change.cameras = read_cameras(field["cameras"]);
    const std::string quality = field["quality"].string().value_or("default");
    if (quality != "fast" && quality != "default" && quality != "high")
        field["quality"].reject("fast, default or high");
    return change;
}

Controls read_commands(const JsonField& field) {
    field.object({"throttle", "brake", "steering", "reverse"});
    const auto clamped = [&](const char* key, double min) {
        return std::clamp(read_number(field[key]).value_or(0), min, 1.0);
    };
    const bool reverse = field.strict() && field["reverse"].boolean().value_or(false);
    return {clamped("throttle", 0), clamped("brake", 0), clamped("steering", -1), reverse};
}

void read_scenario_and_dataset(const JsonField& body, Request& request) {
    request.scenario = read_scenario(body["scenario"]);
    request.dataset = read_dataset(body["dataset"]);
}

void read_start(const JsonField& body, Request& request) {
    if (body.strict()) {
        request.token = body["token"].string();  // first, so other errors leak nothing without it
        body["protocol"].integer(1, 2);
        request.lockstep = body["lockstep"].boolean().value_or(false);
    }
    body.object({"protocol", "token", "lockstep", "scenario", "dataset"});
    read_scenario_and_dataset(body, request);
}

void read_config(const JsonField& body, Request& request) {
    body.object({"respawn", "recentre", "scenario", "dataset"});
    read_scenario_and_dataset(body, request);
    if (!body.strict()) return;
    request.recentre = body["recentre"].boolean().value_or(false);
    request.respawn = body["respawn"].boolean().value_or(!request.recentre);
    if (request.respawn) return;
    for (const char* key : {"location", "vehicle", "seed", "map", "destination", "traffic", "startSpeed"}) {
        const JsonField field = body["scenario"][key];
        if (field.is_set()) field.reject("null without a respawn");
    }
}

// Checked before parsing, because RapidJSON recurses, stops at a zero byte, and overflows on a long exponent.
void check_json_limits(std::string_view json) {
    int depth = 0;
    bool in_string = false;
    for (size_t i = 0; i < json.size(); ++i) {
        const char ch = json[i];
        if (ch == '\0') throw UserError("message: expected JSON, got a zero byte");
        if (ch == '"') in_string = !in_string;
        if (in_string) {
            i += ch == '\\';
            continue;
        }
        depth += (ch == '[' || ch == '{') - (ch == ']' || ch == '}');
        if (depth > kMaxJsonDepth)
            throw UserError("message: expected JSON nested at most " + std::to_string(kMaxJsonDepth) +
                            " deep, got more");
        if (ch != 'e' && ch != 'E') continue;
        const std::string_view exponent = json.substr(i + 1, 8);
        if (exponent.size() == 8 && exponent.find_first_not_of("+-0123456789") == std::string_view::npos) {
            throw UserError("message: expected JSON, got a number with too long an exponent");
        }
    }
}

int requested_version(const JsonField& protocol) {
    return !protocol.is_set() || (protocol.is_number() && read_number(protocol) == 1.0) ? 1 : 2;
}

void read_request(std::string_view json, Request& request) {
    check_json_limits(json);
    rapidjson::Document document;
    if (document.Parse<rapidjson::kParseValidateEncodingFlag>(json.data(), json.size()).HasParseError()) {
        throw UserError("message: expected JSON, got a mistake at byte " + std::to_string(document.GetErrorOffset()) +
                        ": " + rapidjson::GetParseError_En(document.GetParseError()));
    }
    const auto has = [&](const char* key) { return document.IsObject() && document.HasMember(key); };
    const JsonField strict_root(&document, "", nullptr);
    request.protocol = std::max(request.protocol, requested_version(strict_root["start"]["protocol"]));
    if (request.protocol == 2 && document.IsObject() && document.MemberCount() == 1) {
        strict_root.object({"commands", "config", "start", "stop"});
    }
    const bool known = has("commands") || has("config") || has("start") || has("stop");
    if (!known || (request.protocol == 2 && document.MemberCount() != 1)) {
        strict_root.reject("an object with one of the keys start, config, commands, stop");
    }

    const JsonField root(&document, "", request.protocol == 2 ? nullptr : &request.warnings);
    if (has("commands")) {
        request.kind = Request::kCommands;
        request.commands = read_commands(root["commands"]);
    } else if (has("config")) {
        request.kind = Request::kConfig;
        read_config(root["config"].as_root(), request);
    } else if (has("start")) {
        request.kind = Request::kStart;
        read_start(root["start"].as_root(), request);
    } else {
        request.kind = Request::kStop;
    }
}

}  // namespace

Request parse_request(std::string_view json, int protocol) {
    Request request;
    request.protocol = protocol;
    try {
        read_request(json, request);
    } catch (const UserError& error) {
        request.error = error.what();
    }
    return request;
}

}  // namespace deepgtav
