# add_tidy(NAME SOURCES...) adds to the target `tidy`. It checks the sources as one file, since most of clang-tidy's
# time goes on the standard headers.
add_custom_target(tidy)

function(add_tidy name)
    set(whole ${CMAKE_BINARY_DIR}/tidy_${name}.cpp)
    list(TRANSFORM ARGN REPLACE "(.+)" "#include \"\\1\"\n" OUTPUT_VARIABLE lines)
    string(JOIN "" text ${lines})
    file(CONFIGURE OUTPUT ${whole} CONTENT "${text}")

    set(flags -std=c++17 -I${CMAKE_SOURCE_DIR} -isystem ${CMAKE_BINARY_DIR}/include -DREPOSITORY=\"\")
    if(WIN32)
        list(APPEND flags --target=x86_64-w64-mingw32 -DWIN32_LEAN_AND_MEAN -DNOMINMAX)
        foreach(folder ${CMAKE_CXX_IMPLICIT_INCLUDE_DIRECTORIES})
            if(folder MATCHES "c\\+\\+")
                list(APPEND flags -isystem ${folder})
            endif()
        endforeach()
    endif()
    file(GLOB headers ${CMAKE_SOURCE_DIR}/*/*.h ${CMAKE_SOURCE_DIR}/stand_in/host/*.h)
    add_custom_command(OUTPUT ${whole}.passed DEPENDS ${ARGN} ${headers} ${CMAKE_SOURCE_DIR}/.clang-tidy VERBATIM
        COMMAND clang-tidy --quiet --config-file=${CMAKE_SOURCE_DIR}/.clang-tidy ${whole} -- ${flags}
        COMMAND ${CMAKE_COMMAND} -E touch ${whole}.passed
        COMMENT "clang-tidy: ${name}")
    add_custom_target(tidy_${name} DEPENDS ${whole}.passed)
    add_dependencies(tidy tidy_${name})
endfunction()
