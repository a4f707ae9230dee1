#pragma once

#include <rapidjson/fwd.h>

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace deepgtav {

// A value in a message, and the path to it. Null and missing values read as nothing. An invalid one throws a Refusal
// in version 2; in version 1 it is noted, and reads as nothing too.
class Field {
public:
    // `notes` is null in version 2.
    Field(const rapidjson::Value* value, std::string path, std::vector<std::string>* notes);

    bool strict() const { return notes_ == nullptr; }
    bool given() const { return value_ != nullptr; }
    bool is_list() const;
    bool is_number() const;
    bool is(bool literal) const;

    Field operator[](const char* key) const;
    Field at(size_t index) const;

    // The same object, with its members' paths starting afresh.
    Field as_root() const;

    // Checks that it is an object which, in version 2, has only these keys.
    bool object(const std::vector<std::string_view>& keys) const;
    std::optional<size_t> list(size_t shortest, size_t longest, const std::string& expected) const;
    std::optional<double> number(double lowest, double highest) const;
    std::optional<double> whole(double lowest, double highest) const;
    std::optional<bool> boolean() const;
    std::optional<std::string> text() const;

    std::nullopt_t reject(const std::string& expected) const;

private:
    std::string path_to(std::string_view key) const;

    const rapidjson::Value* value_;
    std::string path_;
    std::vector<std::string>* notes_;
};

}  // namespace deepgtav
