#pragma once

#include <stdexcept>
#include <string>

namespace deepgtav {

// Something that the user can mend. Its text is one line, which goes to the client and the log.
struct Refusal : std::runtime_error {
    using std::runtime_error::runtime_error;
};

// Set once, before any thread starts. Without a sink, lines are dropped.
inline void (*log_sink)(const std::string& line) = nullptr;

inline void log_line(const std::string& line) {
    if (log_sink) log_sink(line);
}

}  // namespace deepgtav
