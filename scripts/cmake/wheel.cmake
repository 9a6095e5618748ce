# What pip installs: the library and the program, side by side in the Python package.

if(NOT SKBUILD_PROJECT_VERSION VERSION_EQUAL PROJECT_VERSION)
  message(FATAL_ERROR "pyproject.toml and CMakeLists.txt give different versions; make them agree.")
endif()

# A wheel cannot hold the links that a versioned library comes with.
set_property(TARGET pardal PROPERTY VERSION)
set_property(TARGET pardal PROPERTY SOVERSION)
set_target_properties(${products} PROPERTIES INSTALL_RPATH "$ORIGIN")
install(TARGETS ${products} DESTINATION pardal/_native)
