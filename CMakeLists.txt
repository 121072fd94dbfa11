cmake_minimum_required(VERSION 3.18)
project(gcgpu LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)

find_package(Python 3.11 REQUIRED
  COMPONENTS Interpreter Development.Module ${SKBUILD_SABI_COMPONENT})
find_package(nanobind CONFIG REQUIRED)

add_subdirectory(kernels/cpu)

# The stable ABI takes effect from Python 3.12 on.
nanobind_add_module(_native STABLE_ABI NOSTRIP kernels/cpu/bindings/module.cpp)
# nanobind's own library builds faster as one file with -O1, and a call spends little time in it.
get_target_property(nanobind_library _native LINK_LIBRARIES)
set_target_properties(${nanobind_library} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
target_compile_options(${nanobind_library} PRIVATE -O1)
target_link_libraries(_native PRIVATE kernels)

# Benchmarks record both. The commit is empty outside a checkout.
execute_process(COMMAND git --git-dir=.git describe --always --dirty --exclude=*
  WORKING_DIRECTORY ${CMAKE_SOURCE_DIR} OUTPUT_VARIABLE commit
  OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
target_compile_definitions(_native PRIVATE GC_COMMIT="${commit}"
  GC_COMPILER="${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}")

install(TARGETS _native LIBRARY DESTINATION gcgpu)
install(DIRECTORY kernels/core kernels/cuda DESTINATION gcgpu/_kernels)
