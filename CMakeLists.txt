# The C core without Python: add_subdirectory() this folder and link edgelex::core.
cmake_minimum_required(VERSION 3.16)
project(edgelex C)

option(ELX_TESTS "Build the C tests, with warnings as errors" OFF)

file(GLOB_RECURSE elx_sources CONFIGURE_DEPENDS c_core/src/*.c)
if(NOT ELX_TESTS)
    list(FILTER elx_sources EXCLUDE REGEX "/src/host/")
endif()

add_library(edgelex_core STATIC ${elx_sources})
add_library(edgelex::core ALIAS edgelex_core)
target_include_directories(edgelex_core PUBLIC c_core/include PRIVATE c_core/src)
target_compile_features(edgelex_core PUBLIC c_std_11)
if(NOT MSVC)
    # No silent fusing of multiply and add, so that every target rounds alike.
    target_compile_options(edgelex_core PRIVATE -ffp-contract=off -fno-math-errno)
    target_link_libraries(edgelex_core PUBLIC m)
endif()

if(ELX_TESTS)
    target_compile_options(edgelex_core PRIVATE
        -Werror -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wdouble-promotion -Wvla)
    enable_testing()
    file(GLOB elx_tests CONFIGURE_DEPENDS tests/c_core/test_*.c)
    foreach(source ${elx_tests})
        get_filename_component(name ${source} NAME_WE)
        add_executable(${name} ${source})
        target_include_directories(${name} PRIVATE c_core/src)
        target_compile_definitions(${name} PRIVATE SAMPLES="${PROJECT_SOURCE_DIR}/tests/samples")
        target_compile_options(${name} PRIVATE -Werror -Wall -Wextra -ffp-contract=off)
        target_link_libraries(${name} PRIVATE edgelex::core)
        add_test(NAME ${name} COMMAND ${name})
    endforeach()
endif()
