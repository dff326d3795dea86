# Finds FFTW 3 in double precision as multilattice::fftw. Most of its packages ship no CMake files.
find_path(MultilatticeFFTW_INCLUDE_DIR fftw3.h)
find_library(MultilatticeFFTW_LIBRARY fftw3)

include(FindPackageHandleStandardArgs)
find_package_handle_standard_args(MultilatticeFFTW
  REQUIRED_VARS MultilatticeFFTW_LIBRARY MultilatticeFFTW_INCLUDE_DIR)

if(MultilatticeFFTW_FOUND AND NOT TARGET multilattice::fftw)
  add_library(multilattice::fftw INTERFACE IMPORTED)
  target_include_directories(multilattice::fftw INTERFACE ${MultilatticeFFTW_INCLUDE_DIR})
  # The threads library is optional. It must be of the same build, so it is sought only beside FFTW.
  string(REGEX REPLACE "fftw3([^/]*)$" "fftw3_threads\\1" MultilatticeFFTW_THREADS_LIBRARY
         "${MultilatticeFFTW_LIBRARY}")
  if(EXISTS "${MultilatticeFFTW_THREADS_LIBRARY}")
    target_link_libraries(multilattice::fftw INTERFACE "${MultilatticeFFTW_THREADS_LIBRARY}")
  endif()
  target_link_libraries(multilattice::fftw INTERFACE "${MultilatticeFFTW_LIBRARY}")
endif()
