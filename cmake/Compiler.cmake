# Refuses a compiler that cannot build the core, and sets the options of the others.
if(NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang|IntelLLVM")
  message(FATAL_ERROR
    "multilattice needs the vector extensions of GCC or Clang, which the compiler "
    "'${CMAKE_CXX_COMPILER_ID}' lacks. On Windows, install MinGW-w64 or clang-cl, and set the "
    "environment variables CMAKE_GENERATOR=Ninja and CXX=g++ (or CXX=clang-cl). Elsewhere, set "
    "CXX=g++ or CXX=clang++.")
endif()
if(NOT CMAKE_SIZEOF_VOID_P EQUAL 8)
  message(FATAL_ERROR "multilattice needs a compiler for a 64-bit system.")
endif()

if(CMAKE_CXX_COMPILER_FRONTEND_VARIANT STREQUAL "MSVC")
  set(gnu_option /clang:)
  add_compile_options(/EHsc /utf-8)
  add_compile_definitions(NOMINMAX _CRT_SECURE_NO_WARNINGS)
  # 128-bit division and the processor check are in Clang's own library, which nothing links here.
  execute_process(
    COMMAND ${CMAKE_CXX_COMPILER} /clang:--rtlib=compiler-rt /clang:--print-libgcc-file-name
    OUTPUT_VARIABLE builtins OUTPUT_STRIP_TRAILING_WHITESPACE)
  file(TO_CMAKE_PATH "${builtins}" builtins)
  link_libraries(${builtins})
endif()

# No result changes beyond fused multiply-adds: without errno and traps, loops with square roots
# and comparisons vectorise. `omp simd` marks loops, and links no OpenMP runtime.
foreach(option -Wall -Wextra -Wno-psabi -ffp-contract=fast -fno-math-errno -fno-trapping-math
               -fopenmp-simd)
  add_compile_options(${gnu_option}${option})
endforeach()

if(NOT CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND MULTILATTICE_DISPATCH)
  # A kernel gets the wider instructions by being inlined; see simd.hpp.
  add_compile_options("SHELL:-mllvm -inline-threshold=2000" "SHELL:-mllvm -inlinehint-threshold=4000"
                      -Wno-pass-failed)
endif()

if(MINGW)
  # Python finds no library of the compiler's, so they go inside.
  add_link_options(-static)
  if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    # GCC keeps AVX vectors on a stack that it aligns to 16 bytes only. Needs binutils 2.38.
    add_compile_options(-Wa,-muse-unaligned-vector-move -Wa,-mbig-obj)
  endif()
endif()
