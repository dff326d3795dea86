# Finds FFTW 3 in double precision as multilattice::fftw. Most of its packages ship no CMake files.
find_path(MultilatticeFFTW_INCLUDE_DIR fftw3.h)
find_library(MultilatticeFFTW_LIBRARY fftw3)

include(FindPackageHandleStandardArgs)
find_package_handle_standard_args(MultilatticeFFTW
  REQUIRED_VARS MultilatticeFFTW_LIBRARY MultilatticeFFTW_INCLUDE_DIR)

if(MultilatticeFFTW_FOUND AND NOT TARGET multilattice::fftw)
  add_library(multilattice::fftw UNKNOWN IMPORTED)
  set_target_properties(multilattice::fftw PROPERTIES
    IMPORTED_LOCATION ${MultilatticeFFTW_LIBRARY}
    INTERFACE_INCLUDE_DIRECTORIES ${MultilatticeFFTW_INCLUDE_DIR})
endif()
