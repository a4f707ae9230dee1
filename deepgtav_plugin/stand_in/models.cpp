#include "stand_in/models.h"

#include <cctype>
#include <unordered_map>

namespace stand_in {
namespace {

constexpr Model kModels[] = {
    {"blista", ModelKind::kCar, {-0.9, -2.0, -0.55}, {0.9, 2.1, 0.9}, 0},
    {"voltic", ModelKind::kCar, {-0.95, -2.0, -0.4}, {0.95, 1.9, 0.85}, 7, 42},
    {"packer", ModelKind::kCar, {-1.4, -4.4, -1.1}, {1.4, 4.5, 2.6}, 20, 30},
    {"premier", ModelKind::kCar, {-0.95, -2.4, -0.5}, {0.95, 2.2, 0.95}, 1},
    {"ingot", ModelKind::kCar, {-0.9, -2.5, -0.6}, {0.9, 2.2, 0.9}, 1},
    {"baller", ModelKind::kCar, {-1.0, -2.5, -0.8}, {1.0, 2.3, 1.05}, 2},
    {"bison", ModelKind::kCar, {-1.05, -3.0, -0.7}, {1.05, 2.7, 1.2}, 12},
    {"speedo", ModelKind::kCar, {-1.0, -2.8, -0.8}, {1.0, 2.6, 1.4}, 12},
    {"mule", ModelKind::kCar, {-1.3, -4.2, -1.2}, {1.3, 3.4, 2.4}, 20},
    {"bus", ModelKind::kCar, {-1.4, -6.5, -1.0}, {1.4, 6.9, 2.2}, 17},
    {"taxi", ModelKind::kCar, {-1.0, -2.7, -0.6}, {1.0, 2.5, 1.1}, 17},
    {"rentalbus", ModelKind::kCar, {-1.2, -3.5, -0.7}, {1.2, 2.9, 1.9}, 17},
    {"trash", ModelKind::kCar, {-1.4, -4.9, -1.1}, {1.4, 4.2, 2.3}, 17},
    {"police", ModelKind::kCar, {-1.0, -2.7, -0.6}, {1.0, 2.5, 1.0}, 18},
    {"ambulance", ModelKind::kCar, {-1.3, -3.9, -0.8}, {1.3, 3.0, 1.8}, 18},
    {"pbus", ModelKind::kCar, {-1.5, -5.8, -0.9}, {1.5, 5.3, 2.4}, 18},
    {"firetruk", ModelKind::kCar, {-1.4, -3.9, -1.1}, {1.4, 4.3, 1.9}, 18},
    {"crusader", ModelKind::kCar, {-0.95, -2.3, -0.7}, {0.95, 2.1, 1.2}, 19},
    {"barracks", ModelKind::kCar, {-1.4, -4.9, -1.2}, {1.4, 4.5, 2.4}, 19},
    {"towtruck", ModelKind::kCar, {-1.4, -4.0, -0.8}, {1.4, 3.9, 2.2}, 11},
    {"towtruck2", ModelKind::kCar, {-1.1, -3.0, -0.6}, {1.1, 2.8, 1.7}, 11},
    {"trailers", ModelKind::kTrailer, {-1.4, -6.2, -1.8}, {1.4, 6.0, 2.3}, 11},
    {"bati", ModelKind::kBike, {-0.4, -1.0, -0.5}, {0.4, 1.1, 0.7}, 8},
    {"scorcher", ModelKind::kBicycle, {-0.3, -0.9, -0.5}, {0.3, 0.9, 0.6}, 13},
    {"player_zero", ModelKind::kPerson, {-0.3, -0.2, -1.0}, {0.3, 0.2, 0.85}},
    {"a_m_y_business_01", ModelKind::kPerson, {-0.3, -0.2, -1.0}, {0.3, 0.2, 0.85}},
    {"a_f_y_business_01", ModelKind::kPerson, {-0.25, -0.2, -1.0}, {0.25, 0.2, 0.75}},
    {"a_f_y_hipster_01", ModelKind::kPerson, {-0.25, -0.2, -1.0}, {0.25, 0.2, 0.7}},
    {"a_c_deer", ModelKind::kAnimal, {-0.25, -0.8, -0.9}, {0.25, 0.9, 0.6}},
    {"prop_sign_road_01a", ModelKind::kSign, {-0.4, -0.06, 0}, {0.4, 0.04, 3.0}},
    {"prop_sign_road_02a", ModelKind::kSign, {-0.4, -0.06, 0}, {0.4, 0.04, 3.0}},
    {"prop_traffic_03a", ModelKind::kSign, {-0.3, -0.3, 0}, {0.3, 0.1, 4.0}},
    {"prop_roadcone01a", ModelKind::kProp, {-0.2, -0.2, 0}, {0.2, 0.2, 0.7}},
    {"prop_barrier_work05", ModelKind::kProp, {-1.2, -0.2, 0}, {1.2, 0.2, 1.1}},
    {"prop_bin_01a", ModelKind::kProp, {-0.3, -0.3, 0}, {0.3, 0.3, 1.0}},
    {"tree", ModelKind::kTree, {-1.5, -1.5, 0}, {1.5, 1.5, 7}},
    {"building", ModelKind::kBuilding, {-6, -10, 0}, {6, 10, 12}},
};

}  // namespace

uint32_t hash_of(std::string_view name) {
    uint32_t hash = 0;
    for (const char ch : name) {
        hash += std::tolower(static_cast<unsigned char>(ch));
        hash += hash << 10;
        hash ^= hash >> 6;
    }
    hash += hash << 3;
    hash ^= hash >> 11;
    return hash + (hash << 15);
}

const Model* find_model(uint32_t hash) {
    static const auto by_hash = [] {
        std::unordered_map<uint32_t, const Model*> models;
        for (const Model& model : kModels) models[hash_of(model.name)] = &model;
        return models;
    }();
    const auto found = by_hash.find(hash);
    return found == by_hash.end() ? nullptr : found->second;
}

}  // namespace stand_in
