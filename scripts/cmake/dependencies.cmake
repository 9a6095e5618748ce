# Finds the libraries, and gathers them in the target pardal_dependencies.

find_package(MPI REQUIRED COMPONENTS C)
find_package(OpenMP REQUIRED COMPONENTS C)
find_package(LAPACK REQUIRED)
find_package(ZLIB REQUIRED)

set(HDF5_PREFER_PARALLEL ON)
find_package(HDF5 1.10.5 REQUIRED COMPONENTS C)
if(NOT HDF5_IS_PARALLEL)
  message(FATAL_ERROR "The HDF5 in ${HDF5_INCLUDE_DIRS} is built without MPI. "
    "Install or load a parallel HDF5, and name it with -DHDF5_ROOT=... in a fresh build folder.")
endif()

# ScaLAPACK's own CMake package is broken on Debian, and a failure there cannot be caught.
if(MPI_C_LIBRARIES MATCHES "mpich")
  set(scalapack_names scalapack-mpich scalapack)
else()
  set(scalapack_names scalapack-openmpi scalapack)
endif()
find_library(SCALAPACK_LIBRARIES NAMES ${scalapack_names} HINTS ENV LIBRARY_PATH ENV LD_LIBRARY_PATH)
if(NOT SCALAPACK_LIBRARIES)
  message(FATAL_ERROR "ScaLAPACK was not found. Install or load it, or name it and BLACS with "
    "-DSCALAPACK_LIBRARIES='library;library'.")
endif()

add_library(pardal_dependencies INTERFACE)
target_include_directories(pardal_dependencies INTERFACE include src)
target_include_directories(pardal_dependencies SYSTEM INTERFACE ${HDF5_INCLUDE_DIRS})
target_link_libraries(pardal_dependencies INTERFACE ${HDF5_C_LIBRARIES} ${SCALAPACK_LIBRARIES}
  ${LAPACK_LIBRARIES} MPI::MPI_C OpenMP::OpenMP_C ZLIB::ZLIB m)

find_library(LZF_LIBRARY lzf)
find_path(LZF_INCLUDE_DIR lzf.h PATH_SUFFIXES liblzf)
if(LZF_LIBRARY AND LZF_INCLUDE_DIR)
  target_compile_definitions(pardal_dependencies INTERFACE PARDAL_HAVE_LZF)
  target_include_directories(pardal_dependencies SYSTEM INTERFACE ${LZF_INCLUDE_DIR})
  target_link_libraries(pardal_dependencies INTERFACE ${LZF_LIBRARY})
else()
  message(WARNING "liblzf was not found, so files with h5py's lzf compression will be refused.")
endif()

find_library(CSV_LIBRARY csv)
find_path(CSV_INCLUDE_DIR csv.h)
if(CSV_LIBRARY AND CSV_INCLUDE_DIR)
  target_compile_definitions(pardal_dependencies INTERFACE PARDAL_HAVE_CSV)
  target_include_directories(pardal_dependencies SYSTEM INTERFACE ${CSV_INCLUDE_DIR})
  target_link_libraries(pardal_dependencies INTERFACE ${CSV_LIBRARY})
else()
  message(WARNING "libcsv was not found, so text tables (TABLE:COLUMN) will be refused.")
endif()
