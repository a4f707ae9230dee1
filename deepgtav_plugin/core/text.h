#pragma once

#include <string>
#include <string_view>

namespace deepgtav {

std::string to_lower(std::string_view text);
std::string to_upper(std::string_view text);
std::string_view trim(std::string_view text);
inline std::string format_seconds(int seconds) { return std::to_string(seconds) + " s"; }

// Sanitises untrusted text for a log line or an error: truncated, and printable ASCII.
std::string excerpt(std::string_view text);

// A file's bytes as UTF-8, whether it was saved so (with or without a byte order mark) or as UTF-16.
std::string to_utf8(std::string bytes);

}  // namespace deepgtav
