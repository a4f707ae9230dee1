#pragma once

#include <doctest/doctest.h>

#include <fstream>
#include <sstream>

#include "core/geometry.h"
#include "core/log.h"

namespace deepgtav {

inline bool near(double a, double b, double tolerance = 1e-6) { return std::abs(a - b) <= tolerance; }
inline bool near(Vec3 a, Vec3 b, double tolerance = 1e-6) { return length(a - b) <= tolerance; }
inline bool contains(std::string_view text, std::string_view part) { return text.find(part) != text.npos; }

// The text of the UserError that an action throws, or "".
template <class Action>
std::string error_of(Action action) {
    try {
        action();
    } catch (const UserError& error) {
        return error.what();
    }
    return "";
}

inline std::string repository_file(const std::string& path) {
    std::ostringstream content;
    content << std::ifstream(REPOSITORY "/" + path).rdbuf();
    return content.str();
}

inline std::string as_utf16(std::string_view ascii) {
    std::string wide = "\xFF\xFE";
    for (const char ch : ascii) wide += {ch, '\0'};
    return wide;
}

}  // namespace deepgtav
