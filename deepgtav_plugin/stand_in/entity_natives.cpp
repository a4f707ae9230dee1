// Natives about models, entities and the player.
#include "stand_in/natives.h"

namespace stand_in {
namespace {

bool is_loaded(const NativeCall& c, size_t slot) {
    const auto request = c.world.requested_models.find(c.arg<uint32_t>(slot));
    return c.model(slot) && request != c.world.requested_models.end() && c.world.has_streamed(request->second);
}

// `slot` is the model's, and the position follows it. As in the game, the model must have been streamed in.
void create(NativeCall& c, size_t slot, double heading) {
    if (!is_loaded(c, slot)) return;
    const int handle = c.world.add(*c.model(slot), c.vec_arg(slot + 1), heading);
    c.world.entity(handle).scripted = true;
    c.set_result(handle);
}

void erase(NativeCall& c) {
    int* handle = c.arg<int*>(0);
    if (!c.world.entity(*handle).ambient) c.world.erase(*handle);
    *handle = 0;
}

void teleport(NativeCall& c) {
    c.entity().position = c.vec_arg(1);
    if (c.int_arg(0) == c.world.player) c.world.vehicle = 0;
}

template <ModelKind kind>
void model_is(NativeCall& c) {
    c.set_result(c.model() && c.model()->kind == kind);
}

Vec velocity_of(const Entity& entity) { return Transform({}, {0, 0, entity.angles.z}).forward * entity.speed; }

int vehicle_of(const NativeCall& c) { return c.int_arg(0) == c.world.player ? c.world.vehicle : c.entity().mount; }

// Fire engines, tow trucks, army and refuse lorries seem to be in the class of their role. They may be commercial.
void get_vehicle_class(NativeCall& c) {
    constexpr int kCommercial = 20;
    if (!c.model()) return;
    const std::string_view name = c.model()->name;
    const bool special = name == "firetruk" || name == "barracks" || name == "trash" || name.find("towtruck") == 0;
    c.set_result(special && c.world.quirks.commercial_lorries ? kCommercial : c.model()->vehicle_class);
}

bool reports_collisions(const NativeCall& c) {
    return c.int_arg(0) == c.world.vehicle && (c.entity().records_collisions || !c.world.quirks.silent_collisions);
}

}  // namespace

NativeHandlers entity_handlers() {
    return {
        {"GET_HASH_KEY", [](NativeCall& c) { c.set_result(hash_of(c.arg<const char*>(0))); }},
        {"IS_MODEL_IN_CDIMAGE", [](NativeCall& c) { c.set_result(c.model() != nullptr); }},
        {"IS_MODEL_VALID", [](NativeCall& c) { c.set_result(c.model() != nullptr); }},
        {"IS_MODEL_A_VEHICLE", [](NativeCall& c) { c.set_result(c.model() && c.model()->is_vehicle()); }},
        {"IS_MODEL_A_PED", [](NativeCall& c) { c.set_result(c.model() && c.model()->is_ped()); }},
        {"IS_THIS_MODEL_A_CAR", model_is<ModelKind::kCar>},
        {"IS_THIS_MODEL_A_BIKE", model_is<ModelKind::kBike>},
        {"IS_THIS_MODEL_A_BICYCLE", model_is<ModelKind::kBicycle>},
        {"GET_VEHICLE_CLASS_FROM_NAME", get_vehicle_class},
        {"GET_MODEL_DIMENSIONS",
         [](NativeCall& c) {
             c.set_output(1, c.model() ? c.model()->reported_min() : Vec{});
             c.set_output(2, c.model() ? c.model()->reported_max() : Vec{});
         }},
        {"REQUEST_MODEL", [](NativeCall& c) { c.world.requested_models.emplace(c.arg<uint32_t>(0), c.world.frames); }},
        {"SET_MODEL_AS_NO_LONGER_NEEDED", [](NativeCall& c) { c.world.requested_models.erase(c.arg<uint32_t>(0)); }},
        {"HAS_MODEL_LOADED", [](NativeCall& c) { c.set_result(is_loaded(c, 0)); }},

        {"CREATE_VEHICLE", [](NativeCall& c) { create(c, 0, c.float_arg(4)); }},
        {"CREATE_PED", [](NativeCall& c) { create(c, 1, c.float_arg(5)); }},
        {"CREATE_OBJECT", [](NativeCall& c) { create(c, 0, 0); }},
        {"CREATE_OBJECT_NO_OFFSET", [](NativeCall& c) { create(c, 0, 0); }},
        {"DELETE_ENTITY", erase},
        {"DELETE_VEHICLE", erase},
        {"DELETE_OBJECT", erase},
        {"CLEAR_AREA_OF_VEHICLES", [](NativeCall& c) { c.world.clear_area(c.vec_arg(0), c.float_arg(3), true); }},
        {"CLEAR_AREA_OF_PEDS", [](NativeCall& c) { c.world.clear_area(c.vec_arg(0), c.float_arg(3), false); }},

        {"DOES_ENTITY_EXIST", [](NativeCall& c) { c.set_result(c.world.entities.count(c.int_arg(0))); }},
        {"GET_ENTITY_MODEL", [](NativeCall& c) { c.set_result(hash_of(c.entity().model->name)); }},
        {"GET_ENTITY_COORDS", [](NativeCall& c) { c.set_result(c.entity().position); }},
        {"GET_ENTITY_HEADING", [](NativeCall& c) { c.set_result(std::fmod(c.entity().angles.z + 720, 360)); }},
        {"GET_ENTITY_ROTATION", [](NativeCall& c) { c.set_result(c.entity().angles); }},
        {"GET_ENTITY_FORWARD_VECTOR", [](NativeCall& c) { c.set_result(c.entity().transform().forward); }},
        {"GET_ENTITY_MATRIX",
         [](NativeCall& c) {
             const Transform transform = c.entity().transform();
             c.set_output(1, transform.forward);
             c.set_output(2, transform.right);
             c.set_output(3, transform.up);
             c.set_output(4, transform.origin);
         }},
        {"GET_ENTITY_SPEED", [](NativeCall& c) { c.set_result(std::abs(c.entity().speed)); }},
        {"GET_ENTITY_VELOCITY", [](NativeCall& c) { c.set_result(velocity_of(c.entity())); }},
        {"GET_ENTITY_ROTATION_VELOCITY",
         [](NativeCall& c) {
             c.set_result(Vec{0, 0, c.entity().yaw_rate});
         }},
        {"GET_PED_TYPE", [](NativeCall& c) { c.set_result(c.entity().model->kind == ModelKind::kAnimal ? 28 : 4); }},
        {"IS_PED_HUMAN", [](NativeCall& c) { c.set_result(c.entity().model->kind == ModelKind::kPerson); }},
        {"IS_ENTITY_VISIBLE", [](NativeCall& c) { c.set_result(c.entity().visible); }},
        {"IS_ENTITY_ON_SCREEN",
         [](NativeCall& c) {
             const Vec local = Transform(c.world.rendered_camera.position, c.world.rendered_camera.angles)
                                   .to_local(c.entity().position);
             c.set_result(local.y > std::abs(local.x));
         }},
        {"HAS_ENTITY_CLEAR_LOS_TO_ENTITY",
         [](NativeCall& c) { c.set_result(c.world.has_line_of_sight(c.int_arg(0), c.int_arg(1))); }},
        {"HAS_ENTITY_COLLIDED_WITH_ANYTHING",
         [](NativeCall& c) { c.set_result(reports_collisions(c) && !c.world.touching.empty()); }},
        {"IS_ENTITY_TOUCHING_ENTITY",
         [](NativeCall& c) { c.set_result(reports_collisions(c) && c.world.touching.count(c.int_arg(1))); }},
        {"HAS_COLLISION_LOADED_AROUND_ENTITY",
         [](NativeCall& c) { c.set_result(c.world.has_streamed(c.world.teleport_frame)); }},

        {"SET_ENTITY_AS_MISSION_ENTITY", [](NativeCall& c) { c.entity().ambient = false; }},
        {"SET_ENTITY_COORDS", teleport},
        {"SET_ENTITY_COORDS_NO_OFFSET", teleport},
        {"SET_ENTITY_HEADING",
         [](NativeCall& c) {
             c.entity().angles = {0, 0, c.float_arg(1)};
         }},
        {"SET_ENTITY_ROTATION", [](NativeCall& c) { c.entity().angles = c.vec_arg(1); }},
        {"SET_ENTITY_RECORDS_COLLISIONS", [](NativeCall& c) { c.entity().records_collisions = c.int_arg(1); }},
        {"FREEZE_ENTITY_POSITION", [](NativeCall& c) { c.entity().frozen = c.int_arg(1); }},
        {"SET_ENTITY_VISIBLE", [](NativeCall& c) { c.entity().visible = c.int_arg(1); }},
        {"SET_ENTITY_COLLISION", [](NativeCall& c) { c.entity().solid = c.int_arg(1); }},
        {"SET_VEHICLE_FORWARD_SPEED", [](NativeCall& c) { c.entity().speed = c.float_arg(1); }},
        {"SET_VEHICLE_CUSTOM_PRIMARY_COLOUR",
         [](NativeCall& c) {
             c.entity().colour = {c.int_arg(1), c.int_arg(2), c.int_arg(3)};
         }},
        {"SET_VEHICLE_ON_GROUND_PROPERLY",
         [](NativeCall& c) {
             c.entity().position.z = kGroundHeight - c.entity().model->min.z;
             c.set_result(true);
         }},

        {"PLAYER_PED_ID", [](NativeCall& c) { c.set_result(c.world.player); }},
        {"IS_PED_IN_ANY_VEHICLE", [](NativeCall& c) { c.set_result(vehicle_of(c) != 0); }},
        {"GET_VEHICLE_PED_IS_IN", [](NativeCall& c) { c.set_result(vehicle_of(c)); }},
        {"SET_PED_INTO_VEHICLE",
         [](NativeCall& c) {
             if (c.int_arg(0) != c.world.player || !c.entity(1).model->is_vehicle()) return;
             c.world.vehicle = c.int_arg(1);
             c.world.teleport_frame = c.world.frames;
             c.world.scenery_delay = c.world.quirks.settling;
             c.entity().position = c.entity(1).position;
         }},
        {"CLEAR_PED_TASKS", [](NativeCall& c) { c.world.task.reset(); }},
        {"TASK_VEHICLE_DRIVE_WANDER",
         [](NativeCall& c) {
             c.world.task = {c.float_arg(2), c.int_arg(3), {}};
         }},
        {"TASK_VEHICLE_DRIVE_TO_COORD_LONGRANGE",
         [](NativeCall& c) {
             c.world.task = {c.float_arg(5), c.int_arg(6), c.vec_arg(2)};
         }},
    };
}

}  // namespace stand_in
