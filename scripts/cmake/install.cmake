# What 'cmake --install' and CPack deliver.

include(CMakePackageConfigHelpers)

file(RELATIVE_PATH from_pc_to_include ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig
  ${CMAKE_INSTALL_FULL_INCLUDEDIR})
set(header include/pardal.h)
if(with_mpi)
  list(TRANSFORM MPI_C_INCLUDE_DIRS PREPEND -I OUTPUT_VARIABLE mpi_flags)
  list(JOIN mpi_flags " " mpi_flags)
  list(JOIN MPI_C_LIBRARIES " " mpi_libraries)
else()
  # The installed header says so itself, so that its users need no flag.
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${header})
  file(READ ${header} text)
  string(REPLACE "=" " " definition "#define ${comm_definition}")
  string(REPLACE "#ifdef PARDAL_COMM" "${definition}\n#ifdef PARDAL_COMM" text "${text}")
  set(header ${PROJECT_BINARY_DIR}/pardal.h)
  file(WRITE ${header} "${text}")
endif()
configure_file(scripts/cmake/pardal-config.cmake.in pardal-config.cmake @ONLY)
configure_file(scripts/cmake/pardal.pc.in pardal.pc @ONLY)
write_basic_package_version_file(pardal-config-version.cmake COMPATIBILITY AnyNewerVersion)

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/pardal)
install(TARGETS pardal EXPORT pardal-targets)
install(EXPORT pardal-targets NAMESPACE pardal:: DESTINATION ${package_folder})
install(FILES ${PROJECT_BINARY_DIR}/pardal-config.cmake
  ${PROJECT_BINARY_DIR}/pardal-config-version.cmake DESTINATION ${package_folder})
install(FILES ${PROJECT_BINARY_DIR}/pardal.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
install(FILES ${header} TYPE INCLUDE)
if(NOT PARDAL_FILES)
  return()
endif()

file(RELATIVE_PATH from_bin_to_lib ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
set_target_properties(pardal_command PROPERTIES INSTALL_RPATH "$ORIGIN/${from_bin_to_lib}")

add_custom_command(OUTPUT pardal.1 pardal.bash DEPENDS pardal_command
  COMMAND pardal_command --print-manual > pardal.1
  COMMAND pardal_command --print-completion > pardal.bash)
add_custom_target(manual ALL DEPENDS pardal.1 pardal.bash)

install(TARGETS pardal_command)
install(FILES ${PROJECT_BINARY_DIR}/pardal.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES ${PROJECT_BINARY_DIR}/pardal.bash RENAME pardal
  DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
install(PROGRAMS scripts/pardal-convert scripts/pardal-plot TYPE BIN)
install(DIRECTORY src/python/pardal DESTINATION ${CMAKE_INSTALL_DATADIR}/pardal/python
  PATTERN __pycache__ EXCLUDE)
install(DIRECTORY scripts/slurm inputs USE_SOURCE_PERMISSIONS
  DESTINATION ${CMAKE_INSTALL_DATADIR}/pardal)
install(DIRECTORY docs TYPE DOC)
install(FILES README.md TYPE DOC)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The pardal developers")
set(CPACK_PACKAGE_DESCRIPTION "It spreads the columns of a matrix over MPI ranks.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
if(with_mpi AND mpi_name STREQUAL mpich)
  set(CPACK_DEBIAN_PACKAGE_DEPENDS mpich)
elseif(with_mpi)
  set(CPACK_DEBIAN_PACKAGE_DEPENDS openmpi-bin)
endif()
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS
  "python3-h5py, python3-scipy, python3-openpyxl, python3-sklearn, python3-matplotlib")
set(CPACK_SOURCE_GENERATOR TGZ)
set(CPACK_SOURCE_PACKAGE_FILE_NAME pardal-${PROJECT_VERSION})
set(CPACK_VERBATIM_VARIABLES ON)
# The archive leaves out whatever else has come to lie at the top level, such as builds and data.
file(GLOB strays RELATIVE ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/*)
list(FILTER strays EXCLUDE REGEX
  "^(src|include|scripts|tests|inputs|docs|CMakeLists.txt|README.md|\\.(ci|clang.*|.*\\.(toml|ini)))$")
list(TRANSFORM strays PREPEND ${PROJECT_SOURCE_DIR}/)
list(TRANSFORM strays REPLACE "[][+.*?^$()|]" "\\\\\\0")
list(TRANSFORM strays APPEND "(/|$)")
set(CPACK_SOURCE_IGNORE_FILES ${strays} __pycache__)
include(CPack)
