cmake_minimum_required(VERSION 3.18)
project(gcgpu LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)
find_package(Threads REQUIRED)

nanobind_add_module(_native NOMINSIZE
  kernels/cpu/bindings/module.cpp kernels/cpu/runtime/batch.cpp kernels/cpu/lanes/tables.cpp
  kernels/cpu/formats/cells.cpp kernels/cpu/formats/text.cpp kernels/cpu/runtime/threads.cpp
  kernels/cpu/runtime/processor.cpp kernels/cpu/runtime/searching.cpp
  kernels/cpu/forcing/forcing.cpp)
target_include_directories(_native PRIVATE kernels)
target_link_libraries(_native PRIVATE Threads::Threads)

# One copy of the kernels per instruction set; batch.cpp picks among them at run time.
function(add_instruction_set name has_lanes)
  add_library(${name} OBJECT kernels/cpu/target.cpp)
  target_include_directories(${name} PRIVATE kernels)
  # Packing short runs of table look-ups into vectors only slows them down.
  target_compile_options(${name} PRIVATE -fno-tree-slp-vectorize ${ARGN})
  target_compile_definitions(${name} PRIVATE GC_TARGET=${name} GC_TARGET_NAME="${name}"
    GC_HAS_LANES=${has_lanes} GC_BYTES_HEADER="cpu/simd/${name}.h")
  target_link_libraries(_native PRIVATE ${name})
endfunction()

add_instruction_set(portable 0)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64|amd64)$")
  set(avx2_flags -mavx2 -mbmi -mbmi2 -mpopcnt -mtune=skylake)
  add_instruction_set(avx2 1 ${avx2_flags})
  add_instruction_set(avx512 1 ${avx2_flags} -mavx512f -mavx512bw -mavx512dq -mavx512vl)
  target_compile_definitions(_native PRIVATE GC_X86_TARGETS)
endif()

install(TARGETS _native LIBRARY DESTINATION gcgpu)
install(DIRECTORY kernels/core kernels/cuda DESTINATION gcgpu/_kernels)
