#pragma once

#include <rapidjson/fwd.h>

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace deepgtav {

// A JSON value and its path. Null and missing values read as nullopt. An invalid one throws UserError in version 2; in
// version 1 it adds a warning and reads as nullopt.
class JsonField {
public:
    // `warnings` is null in version 2.
    JsonField(const rapidjson::Value* value, std::string path, std::vector<std::string>* warnings);

    bool strict() const { return warnings_ == nullptr; }
    bool is_set() const { return value_ != nullptr; }
    bool is_array() const;
    bool is_number() const;
    bool is(bool literal) const;

    JsonField operator[](const char* key) const;
    JsonField at(size_t index) const;

    // The same object, with its members' paths relative to it.
    JsonField as_root() const;

    // Checks that it is an object which, in version 2, has only these keys.
    bool object(const std::vector<std::string_view>& keys) const;
    std::optional<size_t> array(size_t min_size, size_t max_size, const std::string& expected) const;
    std::optional<double> number(double min, double max) const;
    std::optional<double> integer(double min, double max) const;
    std::optional<bool> boolean() const;
    std::optional<std::string> string() const;

    std::nullopt_t reject(const std::string& expected) const;

private:
    std::string path_to(std::string_view key) const;

    const rapidjson::Value* value_;
    std::string path_;
    std::vector<std::string>* warnings_;
};

}  // namespace deepgtav
