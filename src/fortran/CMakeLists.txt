# The Fortran module, where there is a compiler and the MPI has mpi_f08.

macro(do_without reason)
  if(NOT PARDAL_FORTRAN STREQUAL AUTO)
    message(FATAL_ERROR "The Fortran module cannot be built: ${reason}. Give -DPARDAL_FORTRAN=OFF")
  endif()
  message(STATUS "The Fortran module is left out: ${reason}")
  return()
endmacro()

if(NOT with_mpi)
  do_without("it needs MPI")
endif()
include(CheckLanguage)
check_language(Fortran)
if(NOT CMAKE_Fortran_COMPILER)
  do_without("no Fortran compiler was found (on Debian, apt-get install gfortran)")
endif()
enable_language(Fortran)

# With two MPIs on the machine, it must be that of the C code.
string(REGEX REPLACE "mpicc([^/]*)$" "mpifort\\1" beside_mpicc "${MPI_C_COMPILER}")
if(NOT MPI_Fortran_COMPILER AND beside_mpicc MATCHES mpifort AND EXISTS ${beside_mpicc})
  set(MPI_Fortran_COMPILER ${beside_mpicc} CACHE FILEPATH "MPI compiler for Fortran")
endif()
find_package(MPI QUIET COMPONENTS Fortran)
if(NOT MPI_Fortran_FOUND OR NOT MPI_Fortran_HAVE_F08_MODULE)
  do_without("the MPI has no module mpi_f08 for this compiler")
endif()

include(CheckTypeSize)
set(CMAKE_EXTRA_INCLUDE_FILES mpi.h)
set(CMAKE_REQUIRED_LIBRARIES MPI::MPI_C)
check_type_size(MPI_Comm MPI_COMM_BYTES)

set_directory_properties(PROPERTIES COMPILE_OPTIONS "" COMPILE_DEFINITIONS "")
if(CMAKE_Fortran_COMPILER_ID STREQUAL GNU)
  add_compile_options(-std=f2018 -Wall -Wextra $<$<BOOL:${PARDAL_WERROR}>:-Werror>)
endif()

# Static, so that the package needs no Fortran runtime unless the module is used.
set(modules ${CMAKE_CURRENT_BINARY_DIR}/modules)
set(installed_modules ${CMAKE_INSTALL_INCLUDEDIR}/pardal)
add_library(pardal_fortran STATIC pardal_c.F90 pardal_problems.f90 pardal.f90)
add_library(pardal::fortran ALIAS pardal_fortran)
set_target_properties(pardal_fortran PROPERTIES EXPORT_NAME fortran Fortran_MODULE_DIRECTORY ${modules})
target_compile_definitions(pardal_fortran PRIVATE $<$<EQUAL:${MPI_COMM_BYTES},4>:PARDAL_COMM_IS_INT>)
target_include_directories(pardal_fortran
  PUBLIC $<BUILD_INTERFACE:${modules}> $<INSTALL_INTERFACE:${installed_modules}>)
target_link_libraries(pardal_fortran PUBLIC MPI::MPI_Fortran PRIVATE pardal)

install(TARGETS pardal_fortran EXPORT pardal-fortran)
install(EXPORT pardal-fortran NAMESPACE pardal:: DESTINATION ${CMAKE_INSTALL_LIBDIR}/cmake/pardal)
install(DIRECTORY ${modules}/ DESTINATION ${installed_modules})
