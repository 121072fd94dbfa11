cmake_minimum_required(VERSION 3.26)
project(driver LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 17)

add_subdirectory(../../kernels/cpu kernels)
add_instruction_set(software_gfni gfni.h 1 -I${CMAKE_CURRENT_SOURCE_DIR}/software -Wno-psabi)
add_executable(driver driver.cpp)
target_link_libraries(driver PRIVATE kernels)
