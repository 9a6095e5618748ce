# Finds the libraries, and gathers them in the target pardal_dependencies. Sets with_mpi.

function(require found what debian_package otherwise)
  if(NOT ${found})
    message(FATAL_ERROR "${what} was not found. On Debian or Ubuntu:\n"
      "  apt-get install ${debian_package}\n" "Elsewhere, install or load it${otherwise}.")
  endif()
endfunction()

find_package(OpenMP COMPONENTS C)
require(OpenMP_C_FOUND OpenMP libomp-dev ", or compile with GCC")
find_package(LAPACK)
require(LAPACK_FOUND LAPACK libopenblas-openmp-dev ", or name its maker with -DBLA_VENDOR")

# Each has the one before it. The last adds what differs with and without MPI.
add_library(pardal_core_dependencies INTERFACE)
add_library(pardal_files_dependencies INTERFACE)
add_library(pardal_dependencies INTERFACE)
target_include_directories(pardal_core_dependencies INTERFACE include src)
target_link_libraries(pardal_core_dependencies INTERFACE ${LAPACK_LIBRARIES} OpenMP::OpenMP_C m)
target_link_libraries(pardal_files_dependencies INTERFACE pardal_core_dependencies)

set(with_mpi OFF)
if(PARDAL_MPI AND PARDAL_FILES)
  find_package(MPI COMPONENTS C)
  set(with_mpi ${MPI_C_FOUND})
  if(NOT PARDAL_MPI STREQUAL AUTO)
    require(MPI_C_FOUND MPI "libopenmpi-dev openmpi-bin"
      ", or give -DMPI_C_COMPILER=/path/to/mpicc. To do without, give -DPARDAL_MPI=OFF")
  elseif(NOT with_mpi)
    message(WARNING "MPI was not found, so this pardal is built without it. It uses the cores of "
      "one machine, and cannot run on several ranks. Debian's package is libopenmpi-dev.")
  endif()
endif()

if(MPI_C_LIBRARIES MATCHES "mpich")
  set(mpi_name mpich)
else()
  set(mpi_name openmpi)
endif()

# The first compiler wrapper of a parallel HDF5, in CMAKE_PREFIX_PATH or on the PATH.
function(find_parallel_hdf5_wrapper result)
  string(REPLACE ":" ";" prefixes "${CMAKE_PREFIX_PATH};$ENV{CMAKE_PREFIX_PATH}")
  list(FILTER prefixes INCLUDE REGEX .)
  list(TRANSFORM prefixes APPEND /bin)
  string(REPLACE ":" ";" path "$ENV{PATH}")
  foreach(folder IN LISTS prefixes path)
    foreach(name h5pcc.${mpi_name} h5pcc h5cc)
      execute_process(COMMAND "${folder}/${name}" -showconfig OUTPUT_VARIABLE settings ERROR_QUIET)
      if(settings MATCHES "Parallel HDF5: (yes|ON)")
        set(${result} "${folder}/${name}" PARENT_SCOPE)
        return()
      endif()
    endforeach()
  endforeach()
endfunction()

if(with_mpi)
  # Left alone, FindHDF5 takes the first HDF5 that it meets, even the serial one of conda's h5py.
  if(NOT (HDF5_ROOT OR HDF5_DIR OR DEFINED ENV{HDF5_ROOT} OR DEFINED ENV{HDF5_DIR}))
    if(NOT HDF5_C_COMPILER_EXECUTABLE)
      find_parallel_hdf5_wrapper(HDF5_C_COMPILER_EXECUTABLE)
    endif()
    if(HDF5_C_COMPILER_EXECUTABLE)
      get_filename_component(HDF5_ROOT "${HDF5_C_COMPILER_EXECUTABLE}/../.." ABSOLUTE)
    endif()
  endif()
  set(HDF5_PREFER_PARALLEL ON)
  find_package(HDF5 1.10.5 COMPONENTS C)
  set(or_without ". To build without MPI, give -DPARDAL_MPI=OFF")
  foreach(found HDF5_FOUND HDF5_IS_PARALLEL)
    require(${found} "Parallel HDF5 1.10.5 or later" libhdf5-${mpi_name}-dev
      ", and name it with -DHDF5_ROOT=/path in a fresh build folder${or_without}")
  endforeach()

  # ScaLAPACK's own CMake package is broken on Debian, and a failure there cannot be caught.
  find_library(SCALAPACK_LIBRARIES NAMES scalapack-${mpi_name} scalapack
    HINTS ENV LIBRARY_PATH ENV LD_LIBRARY_PATH)
  require(SCALAPACK_LIBRARIES ScaLAPACK libscalapack-${mpi_name}-dev
    ", or name it and BLACS with -DSCALAPACK_LIBRARIES=...${or_without}")
  set(mpi_target MPI::MPI_C)
  target_link_libraries(pardal_dependencies INTERFACE ${SCALAPACK_LIBRARIES} ${mpi_target})
else()
  set(comm_definition "PARDAL_COMM=void *")
  target_compile_definitions(pardal_dependencies INTERFACE "${comm_definition}")
endif()
target_link_libraries(pardal_dependencies INTERFACE pardal_files_dependencies)
if(NOT PARDAL_FILES)
  return()
endif()

if(NOT with_mpi)
  find_package(HDF5 1.10.5 COMPONENTS C)
  if(HDF5_FOUND AND NOT HDF5_IS_PARALLEL)
    set(found_serial_hdf5 ON)
  endif()
  require(found_serial_hdf5 "Serial HDF5 1.10.5 or later" libhdf5-dev
    ", and name it with -DHDF5_ROOT=/path in a fresh build folder")
endif()
target_include_directories(pardal_dependencies SYSTEM INTERFACE ${HDF5_INCLUDE_DIRS})
target_link_libraries(pardal_dependencies INTERFACE ${HDF5_C_LIBRARIES})

find_package(ZLIB)
require(ZLIB_FOUND zlib zlib1g-dev "")
target_link_libraries(pardal_files_dependencies INTERFACE ZLIB::ZLIB)

# Defines PARDAL_HAVE_NAME if libname and its header are there.
function(use_if_found name otherwise)
  string(TOUPPER ${name} NAME)
  find_library(${NAME}_LIBRARY ${name})
  find_path(${NAME}_INCLUDE_DIR NAMES lib${name}.h ${name}.h PATH_SUFFIXES lib${name})
  if(${NAME}_LIBRARY AND ${NAME}_INCLUDE_DIR)
    target_compile_definitions(pardal_files_dependencies INTERFACE PARDAL_HAVE_${NAME})
    target_include_directories(pardal_files_dependencies SYSTEM INTERFACE ${${NAME}_INCLUDE_DIR})
    target_link_libraries(pardal_files_dependencies INTERFACE ${${NAME}_LIBRARY})
  else()
    message(WARNING "lib${name} was not found, so ${otherwise}. "
      "Debian's package is lib${name}-dev.")
  endif()
endfunction()

use_if_found(lzf "files with h5py's lzf compression will be refused")
use_if_found(zstd "BGEN 1.3 and .pvar.zst files will be refused")
use_if_found(deflate "BGEN 1.2 files will be read more slowly")
