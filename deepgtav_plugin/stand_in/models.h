#pragma once

#include <cstdint>
#include <string_view>

#include "stand_in/geometry.h"

namespace stand_in {

enum class ModelKind { kCar, kBike, kBicycle, kTrailer, kPerson, kAnimal, kSign, kProp, kTree, kBuilding };

// The names are the game's. The sizes are made up, and asymmetric about the origin as the game's are.
struct Model {
    std::string_view name;
    ModelKind kind;
    Vec min, max;
    int vehicle_class = 0;
    double steering_lock = 35;  // degrees; the game's cars have from about 30 to 42

    // What GET_MODEL_DIMENSIONS says. In a frame of the game, people's boxes are 1.2 m wide, for their outstretched
    // arms, and reach 1.3 m below the hips, which is well below the feet.
    Vec reported_min() const {
        return kind == ModelKind::kPerson ? Vec{-0.6, -0.25, -1.3} : min - Vec{0, 0, is_ped() * 0.3};
    }
    Vec reported_max() const { return kind == ModelKind::kPerson ? Vec{0.6, 0.25, max.z} : max; }

    bool is_vehicle() const { return kind <= ModelKind::kTrailer; }
    bool is_ped() const { return kind == ModelKind::kPerson || kind == ModelKind::kAnimal; }
    bool is_object() const { return kind == ModelKind::kSign || kind == ModelKind::kProp; }
};

// Jenkins's one-at-a-time hash of the name in lower case.
uint32_t hash_of(std::string_view name);

// Null if there is no such model.
const Model* find_model(uint32_t hash);

}  // namespace stand_in
