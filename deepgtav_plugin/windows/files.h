// The files beside the plugin.
#pragma once

#include <optional>
#include <string>

namespace deepgtav {

// Records the plugin's directory, and sends the log to DeepGTAV.log in it.
void init_plugin_directory(void* module);

// The log's last 256 kB, in whole lines.
std::string read_log();

// Returns nullopt if there is no such file. Throws UserError if it is unreadable or too large.
std::optional<std::string> read_file(const std::string& name, size_t max_megabytes);

}  // namespace deepgtav
