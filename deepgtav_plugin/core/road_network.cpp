#include "core/road_network.h"

#include <algorithm>
#include <cstdlib>
#include <rapidxml/rapidxml.hpp>

#include "core/log.h"
#include "core/text.h"

namespace deepgtav {
namespace {

using Element = rapidxml::xml_node<>;

constexpr double kCellSize = 50;
constexpr double kMapRadius = 20000;
constexpr double kMaxLinkLength = 1000;

int cell_of(double coordinate) {
    return static_cast<int>((std::clamp(coordinate, -kMapRadius, kMapRadius) + kMapRadius) / kCellSize);
}
int cell_key(int column, int row) { return row * 1024 + column; }

std::string_view attribute(const Element* element, const char* name) {
    const auto* found = element ? element->first_attribute(name) : nullptr;
    return found ? found->value() : "";
}

// Elements are found by position, as DeepGTAV does: their names are undocumented.
const Element* child(const Element* element, int index) {
    const Element* found = element ? element->first_node() : nullptr;
    for (; found && index > 0; --index) found = found->next_sibling();
    return found;
}

double parse_number(std::string_view text, double fallback) {
    std::string digits = to_lower(text);
    if (digits == "true" || digits == "false") return digits == "true";
    std::replace(digits.begin(), digits.end(), ',', '.');
    char* end = nullptr;
    const double value = std::strtod(digits.c_str(), &end);
    return end != digits.c_str() && std::abs(value) <= kMapRadius ? value : fallback;
}

double property(const Element* object, std::string_view name, double fallback) {
    for (const Element* item = child(child(object, 1), 0); item; item = item->next_sibling()) {
        if (attribute(item, "name") == name) return parse_number(attribute(item, "value"), fallback);
    }
    return fallback;
}

std::optional<Vec3> node_position(const Element* node) {
    const Element* position = child(child(child(node, 0), 0), 0);
    const auto axis = [&](const char* name) { return parse_number(attribute(position, name), NAN); };
    const Vec3 point{axis("x"), axis("y"), axis("z")};
    if (std::isnan(length(point)) || property(node, "Special", 0) > 0) return std::nullopt;
    return point;
}

std::optional<Road> road_between(const Element* link, const Element* first, const Element* second) {
    const auto from = node_position(first), to = node_position(second);
    const double width = property(link, "Width", 0);
    if (!from || !to || width == -1 || property(link, "Shortcut", 0) != 0) return std::nullopt;
    const auto lanes = [&](const char* name) {
        return static_cast<int>(std::clamp<double>(property(link, name, 1), 0, kMaxLanes));
    };
    Road road{*from, *to, lanes("Lanes In"), lanes("Lanes Out")};
    if (property(link, "Narrowroad", 0) != 0) road.lane_width = kNarrowLaneWidth;
    if (property(first, "Highway", 0) != 0) road.lane_width = kHighwayLaneWidth;
    if (width > 0) road.median = road.lane_width;
    const double span = length(xy(road.to - road.from));
    if (span == 0 || span > kMaxLinkLength || road.lanes_forward + road.lanes_backward == 0) return std::nullopt;
    return road;
}

// Where the tag or comment that begins at `at` ends.
size_t end_of_tag(const std::string& xml, size_t at) {
    if (xml.compare(at, 4, "<!--") == 0) return xml.find("-->", at + 4);
    while ((at = xml.find_first_of(">'\"", at + 1)) != std::string::npos && xml[at] != '>') {
        at = xml.find(xml[at], at + 1);
        if (at == std::string::npos) break;
    }
    return at;
}

// RapidXML recurses, so a corrupt file could otherwise overflow the stack and crash the game.
void check_nesting(const std::string& xml) {
    int depth = 0;
    for (size_t at = xml.find('<'); at != std::string::npos; at = xml.find('<', at + 1)) {
        const char first = xml[at + 1];
        at = end_of_tag(xml, at);
        if (at == std::string::npos) throw UserError("it is not XML: it ends inside a tag");
        if (first != '?' && first != '!' && xml[at - 1] != '/') depth += first == '/' ? -1 : 1;
        if (depth > 64) throw UserError("its elements are nested more than 64 deep");
    }
}

}  // namespace

RoadNetwork RoadNetwork::from_xml(std::string xml) {
    xml = to_utf8(std::move(xml));
    check_nesting(xml);
    rapidxml::xml_document<> document;
    try {
        document.parse<rapidxml::parse_no_data_nodes>(xml.data());
    } catch (const rapidxml::parse_error& error) {
        throw UserError("it is not XML: " + std::string(error.what()) + " at byte " +
                        std::to_string(error.where<char>() - xml.data()));
    }

    std::unordered_map<std::string_view, const Element*> nodes;
    std::vector<const Element*> links;
    for (const Element* object = child(child(document.first_node(), 0), 0); object; object = object->next_sibling()) {
        if (attribute(object, "class") == "vehiclenode") nodes[attribute(object, "guid")] = object;
        if (attribute(object, "class") == "vehiclelink") links.push_back(object);
    }
    RoadNetwork network;
    for (const Element* link : links) {
        const auto end = [&](int which) { return nodes[attribute(child(child(link, 3), which), "guid")]; };
        if (const auto road = road_between(link, end(0), end(1))) network.add(*road);
    }
    if (network.roads_.empty()) throw UserError("it holds no vehiclelink between two vehiclenodes");
    return network;
}

void RoadNetwork::add(const Road& road) {
    for (int row = cell_of(std::min(road.from.y, road.to.y)); row <= cell_of(std::max(road.from.y, road.to.y)); ++row) {
        const int last = cell_of(std::max(road.from.x, road.to.x));
        for (int column = cell_of(std::min(road.from.x, road.to.x)); column <= last; ++column) {
            cells_[cell_key(column, row)].push_back(roads_.size());
        }
    }
    roads_.push_back(road);
}

std::optional<Road> RoadNetwork::nearest(Vec3 point) const {
    std::optional<Road> best;
    double best_gap = HUGE_VAL;
    for (int neighbour = 0; neighbour < 9; ++neighbour) {
        const auto cell =
            cells_.find(cell_key(cell_of(point.x) + neighbour % 3 - 1, cell_of(point.y) + neighbour / 3 - 1));
        if (cell == cells_.end()) continue;
        for (const size_t index : cell->second) {
            const Road& road = roads_[index];
            const Vec3 offset = point - road.nearest_point(point);
            // Measured to the road's edge, with height counted double to keep a bridge apart from what it crosses.
            const double gap = length(xy(offset)) - road.half_width() + 2 * std::abs(offset.z);
            if (gap < best_gap) {
                best = road;
                best_gap = gap;
            }
        }
    }
    return best;
}

}  // namespace deepgtav
