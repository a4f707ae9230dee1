// Serialises replies. docs/labels.md defines the labels.
#pragma once

#include "core/observation.h"

namespace deepgtav {

std::string labels_json(const Observation& obs);

void append_sample(std::string& stream, const Observation& obs);
void append_error(std::string& stream, const std::string& error);

}  // namespace deepgtav
