# The CPU kernels as a library, for the Python module and for tests/native.
find_package(Threads REQUIRED)
include_directories(..)
# These are the parts of -O3 that pay. The rest only adds a third to the time of the build.
add_compile_options("$<$<CONFIG:Release>:-O2;-ftree-vectorize>"
  "$<$<AND:$<CONFIG:Release>,$<CXX_COMPILER_ID:GNU>>:-fpeel-loops;-fvect-cost-model=dynamic>")

add_library(kernels STATIC forcing/forcing.cpp formats/cells.cpp formats/compare.cpp
  formats/corpus.cpp formats/text.cpp lanes/tables.cpp pool/flanks.cpp pool/reed_solomon.cpp pool/siblings.cpp
  runtime/alignment.cpp runtime/batch.cpp runtime/pool.cpp runtime/processor.cpp
  runtime/searching.cpp runtime/threads.cpp)
# As one file, so that the standard headers are parsed once.
set_target_properties(kernels PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
target_include_directories(kernels INTERFACE ..)
target_link_libraries(kernels PUBLIC Threads::Threads)

# One copy of target.cpp for each instruction set; runtime/processor.cpp picks among them. `header`
# names a file in simd/. The tests skip the sets that their machine cannot run.
function(add_instruction_set name header has_lanes)
  if(name IN_LIST GC_SKIPPED_SETS)
    return()
  endif()
  add_library(${name} OBJECT ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/target.cpp)
  target_include_directories(${name} PRIVATE ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/..)
  # Packing short runs of table look-ups into vectors only slows them down, as does calling memmove
  # for a loop of a few rounds.
  target_compile_options(${name} PRIVATE -fno-tree-slp-vectorize ${ARGN}
    $<$<CXX_COMPILER_ID:GNU>:-fno-tree-loop-distribute-patterns>)
  target_compile_definitions(${name} PRIVATE GC_TARGET=${name} GC_TARGET_NAME="${name}"
    GC_HAS_LANES=${has_lanes} GC_BYTES_HEADER="cpu/simd/${header}")
  target_sources(kernels PRIVATE $<TARGET_OBJECTS:${name}>)
  target_compile_definitions(kernels PRIVATE GC_HAS_${name})
endfunction()

if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64|amd64)$")
  set(avx2_flags -mavx2 -mbmi -mbmi2 -mpopcnt -mtune=skylake)
  set(avx512_flags ${avx2_flags} -mavx512f -mavx512bw -mavx512dq -mavx512vl)
  add_instruction_set(avx2 avx2.h 1 ${avx2_flags})
  add_instruction_set(avx512 avx512.h 1 ${avx512_flags})
  add_instruction_set(gfni gfni.h 1 ${avx512_flags} -mavx512vbmi -mgfni)
elseif(CMAKE_SYSTEM_PROCESSOR MATCHES "^(aarch64|arm64)$")
  add_instruction_set(neon neon.h 1)
endif()
add_instruction_set(portable portable.h 0)
