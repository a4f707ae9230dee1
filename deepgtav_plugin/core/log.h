#pragma once

#include <stdexcept>
#include <string>

namespace deepgtav {

// An error that the user can fix. Its text is one line, which goes to the client and the log.
struct UserError : std::runtime_error {
    using std::runtime_error::runtime_error;
};

// Set once, before any thread starts. Without a sink, lines are dropped.
inline void (*log_sink)(const std::string& line) = nullptr;
// Likewise. Returns the redacted tail of the log.
inline std::string (*log_source)() = nullptr;

inline void log_line(const std::string& line) {
    if (log_sink) log_sink(line);
}

}  // namespace deepgtav
