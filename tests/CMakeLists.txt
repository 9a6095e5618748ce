option(PARDAL_REQUIRE_TESTS "Fail where a suite of tests would be left out" OFF)
function(leave_out suite reason)
  if(PARDAL_REQUIRE_TESTS)
    message(FATAL_ERROR "The ${suite} tests cannot run: ${reason}")
  endif()
  message(STATUS "The ${suite} tests are left out: ${reason}")
endfunction()

set(test_environment
  OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1
  OMPI_MCA_hwloc_base_binding_policy=none OMPI_MCA_mpi_yield_when_idle=1 OMPI_MCA_pml=ob1
  OMPI_MCA_btl=self,vader OMPI_MCA_odls_base_sigkill_timeout=0 OMPI_MCA_orte_execute_quiet=1
  OMP_NUM_THREADS=1 OMP_WAIT_POLICY=passive
  # Looking for devices and networks is a quarter of a launch.
  HWLOC_COMPONENTS=-gl,-opencl,-pci,-linuxio HWLOC_PLUGINS_PATH=/nonexistent OMPI_MCA_osc=sm
  OMPI_MCA_mtl=^ofi,psm,psm2
  # MPI leaks, and faults/ counts our own leaks.
  ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1:verify_asan_link_order=0)

set(tested_objects pardal_objects)
set(sanitized_command "")
if(PARDAL_SANITIZED_TESTS)
  set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
  add_objects(sanitized_objects ${sanitizers} -O1 -g1)
  target_link_options(sanitized_objects PUBLIC ${sanitizers})
  add_executable(sanitized_pardal ${command_sources})
  target_link_libraries(sanitized_pardal PRIVATE sanitized_objects)
  set(tested_objects sanitized_objects)
  set(sanitized_command $<TARGET_FILE:sanitized_pardal>)
endif()

find_library(CMOCKA_LIBRARY cmocka)
find_path(CMOCKA_INCLUDE_DIR cmocka.h)
if(CMOCKA_LIBRARY AND CMOCKA_INCLUDE_DIR)
  file(GLOB unit_sources CONFIGURE_DEPENDS unit/*.c unit/mpi/*.c unit/serial/*.c)
  list(FILTER unit_sources EXCLUDE REGEX "/unit/${other_folder}/")
  add_executable(unit_tests ${unit_sources})
  target_include_directories(unit_tests SYSTEM PRIVATE ${CMOCKA_INCLUDE_DIR})
  target_link_libraries(unit_tests PRIVATE ${tested_objects} ${CMOCKA_LIBRARY})
  target_compile_options(unit_tests PRIVATE -O1)
else()
  leave_out(unit "cmocka was not found")
endif()

# end_to_end/test_serial.py, which the build with MPI runs, has the other tests of this one.
if(NOT with_mpi)
  if(TARGET unit_tests)
    add_test(NAME unit_without_mpi COMMAND unit_tests)
    set_tests_properties(unit_without_mpi PROPERTIES TIMEOUT 400 ENVIRONMENT "${test_environment}")
  endif()
  return()
endif()

add_library(yield_when_idle MODULE cluster/yield_when_idle.c)
target_link_libraries(yield_when_idle PRIVATE ${CMAKE_DL_LIBS})
execute_process(COMMAND ${MPIEXEC_EXECUTABLE} --version OUTPUT_VARIABLE launcher ERROR_QUIET)
if(launcher MATCHES HYDRA)
  list(APPEND test_environment LD_PRELOAD=$<TARGET_FILE:yield_when_idle>)
endif()

if(TARGET unit_tests)
  foreach(ranks 1 2 3)
    add_test(NAME unit_on_${ranks}_ranks
      COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks} $<TARGET_FILE:unit_tests>)
    set_tests_properties(unit_on_${ranks}_ranks PROPERTIES TIMEOUT 400 PROCESSORS ${ranks}
      ENVIRONMENT "${test_environment}")
  endforeach()
endif()

add_library(hold_after_saving MODULE cluster/hold_after_saving.c)
target_link_libraries(hold_after_saving PRIVATE ${CMAKE_DL_LIBS})

add_executable(failing_mpi cluster/failing_mpi.c)
target_link_libraries(failing_mpi PRIVATE pardal_objects)

add_executable(awkward_caller cluster/awkward_caller.c)
target_link_libraries(awkward_caller PRIVATE pardal_objects)

add_subdirectory(aarch64)

# The linker routes our allocations, and every HDF5 function in the sources, through faults/inject.c.
set(hdf5_calls "")
file(GLOB_RECURSE io_sources ../src/io/*.c)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${io_sources})
foreach(source ${io_sources})
  file(READ ${source} text)
  string(REGEX MATCHALL "H5[ADFGILOPRSTZ][a-z][a-z_0-9]*" calls "${text}")
  list(APPEND hdf5_calls ${calls})
endforeach()
list(REMOVE_DUPLICATES hdf5_calls)
# Closing is not failed, and the last two exist only in some versions or as macros.
list(FILTER hdf5_calls EXCLUDE REGEX "H5Idec_ref|H5Oget_info_by_name3|H5Pset_file_locking")
if(HDF5_VERSION VERSION_GREATER_EQUAL 1.12)
  list(FILTER hdf5_calls EXCLUDE REGEX "H5Literate|H5Lget_info|H5Oget_info")
endif()
list(TRANSFORM hdf5_calls REPLACE "(.+)" "WRAP(\\1)\n" OUTPUT_VARIABLE wrappers)
string(REPLACE ";" "" wrappers "${wrappers}")
file(CONFIGURE OUTPUT hdf5_calls.inc CONTENT "${wrappers}")
list(APPEND hdf5_calls calloc free mmap munmap)
list(TRANSFORM hdf5_calls PREPEND "LINKER:--wrap=")
add_executable(fault_tests faults/inject.c faults/main.c)
target_include_directories(fault_tests PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(fault_tests PRIVATE pardal_objects)
target_link_options(fault_tests PRIVATE ${hdf5_calls})
# The linker refuses a hidden wrapper for a function that MKL calls too.
set_target_properties(fault_tests PROPERTIES C_VISIBILITY_PRESET default)

find_package(Python3 COMPONENTS Interpreter)
set(modules "pytest, xdist, h5py, scipy, sklearn, pandas, tables, matplotlib, openpyxl")
if(PARDAL_REQUIRE_TESTS)
  string(APPEND modules ", skglm") # without it, only its own tests are skipped
endif()
set(python_fault "Python 3 was not found")
if(Python3_FOUND)
  execute_process(COMMAND ${Python3_EXECUTABLE} -c "import ${modules}"
    RESULT_VARIABLE python_failed ERROR_VARIABLE python_fault ERROR_STRIP_TRAILING_WHITESPACE)
  string(REGEX REPLACE ".*\n" "" python_fault "${python_fault}")
endif()
if(Python3_FOUND AND NOT python_failed)
  add_test(NAME end_to_end WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}/end_to_end
    COMMAND ${Python3_EXECUTABLE} -B -m pytest -q -rs --durations 15 -n 3 --dist worksteal -p no:cacheprovider)
  set_tests_properties(end_to_end PROPERTIES TIMEOUT 1500 RUN_SERIAL ON ENVIRONMENT
    "${test_environment};PARDAL_BUILD=${PROJECT_BINARY_DIR};PARDAL_MPIEXEC=${MPIEXEC_EXECUTABLE};PARDAL_SANITIZED=${sanitized_command};PARDAL_REQUIRE_TESTS=$<BOOL:${PARDAL_REQUIRE_TESTS}>")
else()
  leave_out(end-to-end "${python_fault}")
endif()
