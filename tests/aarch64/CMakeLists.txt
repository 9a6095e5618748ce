find_program(AARCH64_COMPILER aarch64-linux-gnu-gcc)
find_program(AARCH64_EMULATOR qemu-aarch64)
if(AARCH64_COMPILER AND AARCH64_EMULATOR)
  add_test(NAME store_on_aarch64
    COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/run.sh ${CMAKE_CURRENT_BINARY_DIR}/store_tests)
  set_tests_properties(store_on_aarch64 PROPERTIES TIMEOUT 300 ENVIRONMENT OMP_WAIT_POLICY=passive)
else()
  leave_out(aarch64 "aarch64-linux-gnu-gcc or qemu-aarch64 was not found")
endif()
