cmake_minimum_required(VERSION 3.21)
project(multilattice VERSION 0.1.0 LANGUAGES CXX)

set(MULTILATTICE_FFTW AUTO CACHE STRING "Link FFTW: ON, OFF (Python then uses pyFFTW) or AUTO")
option(MULTILATTICE_PYTHON "Build the Python extension; pip always does" OFF)
option(MULTILATTICE_TESTS "Build the core's tests (needs GoogleTest)" OFF)
option(MULTILATTICE_BENCHMARKS "Build the benchmarks (needs Google Benchmark)" OFF)
set(MULTILATTICE_SANITIZE "" CACHE STRING "Sanitizers, such as address,undefined or thread")

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES AND PROJECT_IS_TOP_LEVEL)
  set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
list(APPEND CMAKE_MODULE_PATH ${PROJECT_SOURCE_DIR}/cmake)
include(GNUInstallDirs)

# No result changes beyond fused multiply-adds: without errno and traps, loops with square roots
# and comparisons vectorise. `omp simd` marks loops, and links no OpenMP runtime.
add_compile_options(-Wall -Wextra -Wno-psabi -ffp-contract=fast -fno-math-errno -fno-trapping-math
                    -fopenmp-simd)
if(MULTILATTICE_SANITIZE)
  add_compile_options(-fsanitize=${MULTILATTICE_SANITIZE} -fno-sanitize-recover=all)
  add_link_options(-fsanitize=${MULTILATTICE_SANITIZE})
endif()

find_package(Threads REQUIRED)
if(MULTILATTICE_FFTW STREQUAL "AUTO")
  find_package(MultilatticeFFTW)
elseif(MULTILATTICE_FFTW)
  find_package(MultilatticeFFTW REQUIRED)
endif()

# What a seed or a bound gives must be the same on every processor, so the code that decides it
# is compiled without fused multiply-adds.
file(GLOB_RECURSE deciding_sources CONFIGURE_DEPENDS cpp/src/construction/*.cpp cpp/src/sets/*.cpp)
add_library(deciding OBJECT ${deciding_sources})
target_compile_features(deciding PRIVATE cxx_std_20)
target_include_directories(deciding PRIVATE cpp/include cpp/src)
target_compile_options(deciding PRIVATE -ffp-contract=off)

file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS cpp/src/*.cpp)
list(REMOVE_ITEM core_sources ${deciding_sources})
add_library(multilattice STATIC ${core_sources} $<TARGET_OBJECTS:deciding>)
add_library(multilattice::multilattice ALIAS multilattice)
target_compile_features(multilattice PUBLIC cxx_std_20)
target_include_directories(multilattice PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/cpp/include>
                                               $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_include_directories(multilattice PRIVATE cpp/src)
target_link_libraries(multilattice PUBLIC Threads::Threads)
set_target_properties(multilattice deciding PROPERTIES POSITION_INDEPENDENT_CODE ON
                                                       CXX_VISIBILITY_PRESET hidden)
if(MultilatticeFFTW_FOUND)
  target_link_libraries(multilattice PRIVATE multilattice::fftw)
  set_source_files_properties(cpp/src/transforms/fft_batch.cpp PROPERTIES
                              COMPILE_DEFINITIONS MULTILATTICE_HAS_FFTW)
endif()

if(MULTILATTICE_PYTHON OR SKBUILD)
  find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
  find_package(pybind11 CONFIG REQUIRED)
  file(GLOB binding_sources CONFIGURE_DEPENDS cpp/bindings/*.cpp)
  pybind11_add_module(_core NO_EXTRAS ${binding_sources})
  target_include_directories(_core PRIVATE cpp/src)
  target_link_libraries(_core PRIVATE multilattice)
  target_compile_definitions(_core PRIVATE MULTILATTICE_VERSION="${PROJECT_VERSION}")
  # The bindings hold no loops, and their build time is mostly pybind11's headers.
  target_compile_options(_core PRIVATE -O1)
endif()

if(SKBUILD)
  set_target_properties(_core PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  install(TARGETS _core DESTINATION multilattice)
else()
  include(CMakePackageConfigHelpers)
  set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/multilattice)
  configure_package_config_file(cmake/multilatticeConfig.cmake.in multilatticeConfig.cmake
                                INSTALL_DESTINATION ${package_dir})
  write_basic_package_version_file(multilatticeConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
  install(TARGETS multilattice EXPORT multilatticeTargets)
  install(DIRECTORY cpp/include/ TYPE INCLUDE)
  install(EXPORT multilatticeTargets NAMESPACE multilattice:: DESTINATION ${package_dir})
  install(FILES ${PROJECT_BINARY_DIR}/multilatticeConfig.cmake
                ${PROJECT_BINARY_DIR}/multilatticeConfigVersion.cmake
                cmake/FindMultilatticeFFTW.cmake DESTINATION ${package_dir})
endif()

if((MULTILATTICE_TESTS OR MULTILATTICE_BENCHMARKS) AND NOT MultilatticeFFTW_FOUND)
  message(FATAL_ERROR "The C++ tests and benchmarks need FFTW (Debian: libfftw3-dev)")
endif()

if(MULTILATTICE_TESTS)
  find_package(GTest REQUIRED)
  enable_testing()
  file(GLOB test_sources CONFIGURE_DEPENDS tests/cpp/*.cpp)
  add_executable(core_tests ${test_sources})
  target_include_directories(core_tests PRIVATE cpp/src)
  target_link_libraries(core_tests PRIVATE multilattice GTest::gtest_main)
  add_test(NAME core_tests COMMAND core_tests)
endif()

if(MULTILATTICE_BENCHMARKS)
  find_package(benchmark REQUIRED)
  file(GLOB benchmark_sources CONFIGURE_DEPENDS benchmarks/bench_*.cpp)
  foreach(source IN LISTS benchmark_sources)
    get_filename_component(name ${source} NAME_WE)
    add_executable(${name} ${source})
    target_include_directories(${name} PRIVATE cpp/src)
    target_link_libraries(${name} PRIVATE multilattice multilattice::fftw benchmark::benchmark_main)
  endforeach()
endif()
