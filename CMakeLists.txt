cmake_minimum_required(VERSION 3.18)
project(pardal VERSION 0.1.0 LANGUAGES C
  DESCRIPTION "A distributed, certified solver for the lasso and its relatives")

if(SKBUILD)
  set(mpi_default AUTO)
else()
  set(mpi_default ON)
endif()
set(PARDAL_MPI ${mpi_default} CACHE STRING "Build with MPI: ON, OFF, or AUTO for wherever MPI is found")
set(PARDAL_FORTRAN AUTO CACHE STRING "Build the Fortran module: ON, OFF, or AUTO for wherever it can be")
option(PARDAL_FILES "Read and write files; without, there is no command and no MPI" ON)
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
include(scripts/cmake/objects.cmake)
add_objects(pardal_objects)

add_library(pardal SHARED)
add_library(pardal::pardal ALIAS pardal)
target_link_libraries(pardal PUBLIC ${mpi_target} PRIVATE pardal_objects)
target_compile_definitions(pardal PUBLIC "$<BUILD_INTERFACE:${comm_definition}>")
target_include_directories(pardal PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_options(pardal PRIVATE
  "LINKER:--version-script=${PROJECT_SOURCE_DIR}/scripts/cmake/exports.map"
  $<$<NOT:$<BOOL:${PARDAL_FILES}>>:LINKER:--no-undefined>) # a gap in api/no_files.c
set_target_properties(pardal PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION 0)
set(products pardal)

if(PARDAL_FILES)
  add_executable(pardal_command ${command_sources} ${world_source})
  set_target_properties(pardal_command PROPERTIES OUTPUT_NAME pardal)
  target_include_directories(pardal_command PRIVATE src)
  target_link_libraries(pardal_command PRIVATE pardal m)
  list(APPEND products pardal_command)
endif()

# Libraries from a site's modules are then found without the modules loaded.
set_target_properties(${products} PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
if(SKBUILD)
  include(scripts/cmake/wheel.cmake)
else()
  if(PARDAL_FORTRAN)
    add_subdirectory(src/fortran)
  endif()
  include(scripts/cmake/install.cmake)
endif()
if(PARDAL_TESTS AND PARDAL_FILES)
  enable_testing()
  add_subdirectory(tests)
endif()
