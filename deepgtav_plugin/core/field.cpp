#include "core/field.h"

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

std::string range_text(double lowest, double highest) {
    if (std::isinf(highest)) return "";
    char text[64];
    std::snprintf(text, sizeof text, " from %.10g to %.10g", lowest, highest);
    return text;
}

std::string json_text(const rapidjson::Value* value) {
    if (!value) return "null";
    rapidjson::StringBuffer buffer;
    rapidjson::Writer<rapidjson::StringBuffer> writer(buffer);
    value->Accept(writer);
    return excerpt({buffer.GetString(), buffer.GetSize()});
}

}  // namespace

Field::Field(const rapidjson::Value* value, std::string path, std::vector<std::string>* notes)
    : value_(value && !value->IsNull() ? value : nullptr), path_(std::move(path)), notes_(notes) {}

bool Field::is_list() const { return value_ && value_->IsArray(); }

bool Field::is_number() const { return value_ && value_->IsNumber() && std::isfinite(value_->GetDouble()); }

bool Field::is(bool literal) const { return value_ && value_->IsBool() && value_->GetBool() == literal; }

std::string Field::path_to(std::string_view key) const { return (path_.empty() ? "" : path_ + ".") + excerpt(key); }

Field Field::operator[](const char* key) const {
    const rapidjson::Value* found = nullptr;
    if (value_ && value_->IsObject()) {
        const auto member = value_->FindMember(key);
        if (member != value_->MemberEnd()) found = &member->value;
    }
    return {found, path_to(key), notes_};
}

Field Field::at(size_t index) const {
    const bool exists = is_list() && index < value_->Size();
    return {exists ? value_->Begin() + index : nullptr, path_ + "[" + std::to_string(index) + "]", notes_};
}

Field Field::as_root() const {
    if (value_ && !value_->IsObject()) reject("an object");
    return {value_ && value_->IsObject() ? value_ : nullptr, "", notes_};
}

bool Field::object(const std::vector<std::string_view>& keys) const {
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
        throw Refusal(path_to(key) + ": unknown key; expected one of " + known);
    }
    return true;
}

std::optional<size_t> Field::list(size_t shortest, size_t longest, const std::string& expected) const {
    if (!value_) return std::nullopt;
    if (!is_list()) return reject(expected);
    if (value_->Size() < shortest || (strict() && value_->Size() > longest)) return reject(expected);
    return value_->Size();
}

std::optional<double> Field::number(double lowest, double highest) const {
    if (!value_) return std::nullopt;
    if (is_number() && value_->GetDouble() >= lowest && value_->GetDouble() <= highest) return value_->GetDouble();
    return reject("a number" + range_text(lowest, highest));
}

std::optional<double> Field::whole(double lowest, double highest) const {
    if (!value_) return std::nullopt;
    if (is_number()) {
        const double value = value_->GetDouble();
        if (value >= lowest && value <= highest && value == std::floor(value)) return value;
    }
    return reject("a whole number" + range_text(lowest, highest));
}

std::optional<bool> Field::boolean() const {
    if (!value_) return std::nullopt;
    if (value_->IsBool()) return value_->GetBool();
    reject("true or false");
    return false;  // as the original has it
}

std::optional<std::string> Field::text() const {
    if (!value_) return std::nullopt;
    if (value_->IsString()) return std::string(value_->GetString(), value_->GetStringLength());
    return reject("a string");
}

std::nullopt_t Field::reject(const std::string& expected) const {
    std::string complaint =
        (path_.empty() ? "message" : path_) + ": expected " + expected + ", got " + json_text(value_);
    if (strict()) throw Refusal(complaint);
    notes_->push_back(std::move(complaint));
    return std::nullopt;
}

}  // namespace deepgtav
