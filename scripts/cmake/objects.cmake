# Which sources make up this build of the library, and how they are compiled.
#
# A folder named mpi/ belongs to the build with MPI, and one named serial/ to that without. Most
# sources are compiled alike in all builds, so that ccache compiles them once. For those,
# pardal_comm is an incomplete type, and any use of it is an error.

file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR} src/*.c)
list(FILTER sources EXCLUDE REGEX "^src/r/")
if(with_mpi)
  set(other_folder serial)
  list(FILTER sources EXCLUDE REGEX "/no_scalapack.c")
else()
  set(other_folder mpi)
  list(FILTER sources EXCLUDE REGEX "/scalapack.c")
endif()
list(FILTER sources EXCLUDE REGEX "/${other_folder}/")
if(PARDAL_FILES)
  list(FILTER sources EXCLUDE REGEX "/no_files.c")
else()
  list(FILTER sources EXCLUDE REGEX "^src/(cli|generate|io)/")
endif()

# Moves those that match from `sources` to a list of their own.
macro(set_apart name pattern)
  set(${name} ${sources})
  list(FILTER ${name} INCLUDE REGEX "${pattern}")
  list(FILTER sources EXCLUDE REGEX "${pattern}")
  list(TRANSFORM ${name} PREPEND ${PROJECT_SOURCE_DIR}/)
endmacro()

set_apart(command_sources "^src/cli/")
set_apart(world_source "/world.c$")
set_apart(own_sources "/(mpi|serial|hdf5)/|^src/api/|^src/problem/problem.c")
set_apart(files_sources "^src/(generate|io)/")
set_apart(core_sources ".")

# An object library that brings all of the library to whatever links it. The rest are flags.
function(add_objects name)
  add_library(${name} OBJECT ${own_sources} ${world_source})
  target_link_libraries(${name} PUBLIC pardal_dependencies)
  target_compile_options(${name} PUBLIC ${ARGN})
  foreach(part core files)
    if(${part}_sources)
      add_library(${part}_${name} OBJECT ${${part}_sources})
      target_link_libraries(${part}_${name} PRIVATE pardal_${part}_dependencies)
      target_compile_definitions(${part}_${name} PRIVATE "PARDAL_COMM=struct pardal_unknown")
      target_compile_options(${part}_${name} PRIVATE ${ARGN})
      target_sources(${name} INTERFACE $<TARGET_OBJECTS:${part}_${name}>)
    endif()
  endforeach()
endfunction()
