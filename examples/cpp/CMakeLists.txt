# A project of its own, which uses the installed library. See docs/architecture.md.
cmake_minimum_required(VERSION 3.21)
project(multilattice_example LANGUAGES CXX)

find_package(multilattice 0.1 REQUIRED)
add_executable(mean_value mean_value.cpp)
target_link_libraries(mean_value PRIVATE multilattice::multilattice)
