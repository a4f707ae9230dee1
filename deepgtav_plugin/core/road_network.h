#pragma once

#include <string>
#include <unordered_map>
#include <vector>

#include "core/lanes.h"

namespace deepgtav {

// The roads of paths.xml, which unlike the natives knows which are narrow.
class RoadNetwork {
public:
    // Throws UserError if the text is not XML, or holds no road.
    static RoadNetwork from_xml(std::string xml);

    size_t size() const { return roads_.size(); }

    // The road that a point is on, or the nearest within about 50 m.
    std::optional<Road> nearest(Vec3 point) const;

private:
    void add(const Road& road);

    std::vector<Road> roads_;
    std::unordered_map<int, std::vector<size_t>> cells_;
};

}  // namespace deepgtav
