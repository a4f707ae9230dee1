#include "core/json_field.h"

#include <rapidjson/document.h>
#include <rapidjson/stringbuffer.h>
#include <rapidjson/writer.h>

#include <algorithm>
#include <cmath>
#include <cstdio>

#include "core/log.h"
#include "core/text.h"

namespace deepgtav {
namespace {

std::string format_range(double min, double max) {
    if (std::isinf(max)) return "";
    char text[64];
    std::snprintf(text, sizeof text, " from %.10g to %.10g", min, max);
    return text;
}

std::string format_value(const rapidjson::Value* value) {
    if (!value) return "null";
    rapidjson::StringBuffer buffer;
    rapidjson::Writer<rapidjson::StringBuffer> writer(buffer);
    value->Accept(writer);
    return excerpt({buffer.GetString(), buffer.GetSize()});
}

}  // namespace

JsonField::JsonField(const rapidjson::Value* value, std::string path, std::vector<std::string>* warnings)
    : value_(value && !value->IsNull() ? value : nullptr), path_(std::move(path)), warnings_(warnings) {}

bool JsonField::is_array() const { return value_ && value_->IsArray(); }

bool JsonField::is_number() const { return value_ && value_->IsNumber() && std::isfinite(value_->GetDouble()); }

bool JsonField::is(bool literal) const { return value_ && value_->IsBool() && value_->GetBool() == literal; }

std::string JsonField::path_to(std::string_view key) const { return (path_.empty() ? "" : path_ + ".") + excerpt(key); }

JsonField JsonField::operator[](const char* key) const {
    const rapidjson::Value* found = nullptr;
    if (value_ && value_->IsObject()) {
        const auto member = value_->FindMember(key);
        if (member != value_->MemberEnd()) found = &member->value;
    }
    return {found, path_to(key), warnings_};
}

JsonField JsonField::at(size_t index) const {
    const bool exists = is_array() && index < value_->Size();
    return {exists ? value_->Begin() + index : nullptr, path_ + "[" + std::to_string(index) + "]", warnings_};
}

JsonField JsonField::as_root() const {
    if (value_ && !value_->IsObject()) reject("an object");
    return {value_ && value_->IsObject() ? value_ : nullptr, "", warnings_};
}

bool JsonField::object(const std::vector<std::string_view>& keys) const {
    if (!value_) return false;
    if (!value_->IsObject()) {
        reject("an object");
        return false;
    }
    if (!strict()) return true;
    for (const auto& member : value_->GetObject()) {
        const std::string_view key(member.name.GetString(), member.name.GetStringLength());
        if (std::find(keys.begin(), keys.end(), key) != keys.end()) continue;
        std::string known;
        for (const std::string_view name : keys) known.append(known.empty() ? "" : ", ").append(name);
        throw UserError(path_to(key) + ": unknown key; expected one of " + known);
    }
    return true;
}

std::optional<size_t> JsonField::array(size_t min_size, size_t max_size, const std::string& expected) const {
    if (!value_) return std::nullopt;
    if (!is_array()) return reject(expected);
    if (value_->Size() < min_size || (strict() && value_->Size() > max_size)) return reject(expected);
    return value_->Size();
}

std::optional<double> JsonField::number(double min, double max) const {
    if (!value_) return std::nullopt;
    if (is_number() && value_->GetDouble() >= min && value_->GetDouble() <= max) return value_->GetDouble();
    return reject("a number" + format_range(min, max));
}

std::optional<double> JsonField::integer(double min, double max) const {
    if (!value_) return std::nullopt;
    if (is_number()) {
        const double value = value_->GetDouble();
        if (value >= min && value <= max && value == std::floor(value)) return value;
    }
    return reject("a whole number" + format_range(min, max));
}

std::optional<bool> JsonField::boolean() const {
    if (!value_) return std::nullopt;
    if (value_->IsBool()) return value_->GetBool();
    reject("true or false");
    return false;  // DeepGTAV's behaviour, which version 1 clients expect
}

std::optional<std::string> JsonField::string() const {
    if (!value_) return std::nullopt;
    if (value_->IsString()) return std::string(value_->GetString(), value_->GetStringLength());
    return reject("a string");
}

std::nullopt_t JsonField::reject(const std::string& expected) const {
    std::string message =
        (path_.empty() ? "message" : path_) + ": expected " + expected + ", got " + format_value(value_);
    if (strict()) throw UserError(message);
    warnings_->push_back(std::move(message));
    return std::nullopt;
}

}  // namespace deepgtav
