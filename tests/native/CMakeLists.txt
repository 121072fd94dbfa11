cmake_minimum_required(VERSION 3.26)
project(driver LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 17)

add_subdirectory(../../kernels/cpu kernels)
add_executable(driver driver.cpp)
target_link_libraries(driver PRIVATE kernels)
