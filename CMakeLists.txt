cmake_minimum_required(VERSION 3.18)
project(pardal VERSION 0.1.0 LANGUAGES C
  DESCRIPTION "A distributed, certified solver for the lasso and its relatives")

option(PARDAL_WERROR "Treat warnings as errors" OFF)
option(PARDAL_TESTS "Build the tests, as far as their tools are installed" ON)
option(PARDAL_SANITIZED_TESTS "Also build and test a copy with AddressSanitizer and UBSan" OFF)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
add_compile_definitions(_GNU_SOURCE PARDAL_VERSION="${PROJECT_VERSION}")
# Ranks must round replicated sums alike, so no fused or reordered arithmetic outside the kernels.
add_compile_options(-Wall -Wextra -ffp-contract=off -fno-math-errno -fno-trapping-math
  $<$<BOOL:${PARDAL_WERROR}>:-Werror>)

include(GNUInstallDirs)
include(scripts/cmake/dependencies.cmake)

file(GLOB_RECURSE library_sources CONFIGURE_DEPENDS src/*.c)
file(GLOB command_sources CONFIGURE_DEPENDS src/cli/*.c)
list(REMOVE_ITEM library_sources ${command_sources})
list(FILTER library_sources EXCLUDE REGEX "/serial/[^/]*$")

add_library(pardal_objects OBJECT ${library_sources})
target_link_libraries(pardal_objects PUBLIC pardal_dependencies)

add_library(pardal SHARED)
add_library(pardal::pardal ALIAS pardal)
target_link_libraries(pardal PUBLIC MPI::MPI_C PRIVATE pardal_objects)
target_include_directories(pardal PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_options(pardal PRIVATE
  "LINKER:--version-script=${PROJECT_SOURCE_DIR}/scripts/cmake/exports.map")
set_target_properties(pardal PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION 0)

add_executable(pardal_command ${command_sources} src/base/mpi/world.c)
set_target_properties(pardal_command PROPERTIES OUTPUT_NAME pardal)
target_include_directories(pardal_command PRIVATE src)
target_link_libraries(pardal_command PRIVATE pardal m)

# Libraries from a site's modules are then found without the modules loaded.
set_target_properties(pardal pardal_command PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
if(SKBUILD)
  include(scripts/cmake/wheel.cmake)
else()
  include(scripts/cmake/install.cmake)
endif()
if(PARDAL_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
