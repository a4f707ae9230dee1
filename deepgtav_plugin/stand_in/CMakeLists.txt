file(GLOB host_sources CONFIGURE_DEPENDS host/*.cpp)
add_library(ScriptHookV SHARED ${world_sources} ${host_sources} host/exports.def)
target_link_libraries(ScriptHookV PRIVATE d3d11 d3dcompiler)
target_compile_options(ScriptHookV PRIVATE -O1)
set_target_properties(ScriptHookV PROPERTIES PREFIX "" ARCHIVE_OUTPUT_NAME stand_in)

add_executable(game game.cpp)
add_executable(game_without_pattern game.cpp)
target_compile_definitions(game_without_pattern PRIVATE NO_PATTERN)
target_link_libraries(game ScriptHookV)
target_link_libraries(game_without_pattern ScriptHookV)

# A plugin that breaks the rule named in its environment, to show that the stand-in notices.
add_library(faulty MODULE ../tests/faulty/plugin.cpp)
target_link_libraries(faulty script_hook)
set_target_properties(faulty PROPERTIES PREFIX "" SUFFIX .asi)

add_tidy(stand_in ${world_sources} ${host_sources})
