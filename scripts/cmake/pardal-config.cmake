include(CMakeFindDependencyMacro)
enable_language(C) # MPI's C component needs it, even in a C++ project
find_dependency(MPI COMPONENTS C)
include(${CMAKE_CURRENT_LIST_DIR}/pardal-targets.cmake)
