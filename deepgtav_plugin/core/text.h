#pragma once

#include <string>
#include <string_view>

namespace deepgtav {

std::string lower(std::string_view text);
std::string upper(std::string_view text);
std::string_view trimmed(std::string_view text);

// Another's text, made safe for a log line or an error: short, and printable ASCII.
std::string excerpt(std::string_view text);

// A file's bytes as UTF-8, whether it was saved so (with or without a byte order mark) or as UTF-16.
std::string decoded(std::string bytes);

}  // namespace deepgtav
