// What every binding needs: arrays, registration, and running without the GIL.
#pragma once

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <span>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "gil.hpp"
#include "multilattice/memory.hpp"
#include "multilattice/team.hpp"

namespace multilattice::bindings {

namespace py = pybind11;

template <class T>
using Array = py::array_t<T, py::array::c_style>;

template <class T>
std::span<const T> as_span(const Array<T>& array) {
  return {array.data(), static_cast<std::size_t>(array.size())};
}

/// The length of an axis of an array that must have `ndim` of them.
inline std::size_t extent(const py::array& array, py::ssize_t axis, py::ssize_t ndim = 2) {
  if (array.ndim() != ndim) throw std::invalid_argument("an array has the wrong number of axes");
  return static_cast<std::size_t>(array.shape(axis));
}

/// An uninitialised array, unless `what` would not fit in memory.
template <class T>
Array<T> new_array(const std::vector<std::size_t>& shape, const std::string& what) {
  double bytes = sizeof(T);
  for (const std::size_t length : shape) bytes *= static_cast<double>(length);
  require_memory(bytes, what);
  return Array<T>(shape);
}

/// An array that owns the buffer.
template <class T>
Array<T> adopt(Buffer<T> buffer) {
  auto owned = std::make_unique<Buffer<T>>(std::move(buffer));
  const py::capsule owner(owned.get(), [](void* kept) { delete static_cast<Buffer<T>*>(kept); });
  const Buffer<T>& values = *owned.release();
  return Array<T>(static_cast<py::ssize_t>(values.size()), values.data(), owner);
}

/// Returns work(team), run without the GIL. Ctrl-C stops it, and `monitor`, unless it is None, is
/// called with the progress.
template <class Work>
auto run_released(int workers, const py::object& monitor, const Work& work) {
  const WithoutGil released;
  Team team = released.team(workers, monitor);
  return work(team);
}

}  // namespace multilattice::bindings
