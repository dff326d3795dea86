// Large arrays, and the refusal of those that would not fit.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdlib>
#include <memory>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>

namespace multilattice {

class OutOfMemory : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Bytes that this process can still take: the least of the free memory, the room in its control
/// group and that group's parents, the room under its `ulimit`, and the environment variable
/// MULTILATTICE_MEMORY_LIMIT.
double available_memory();

/// Throws OutOfMemory, saying what `what` would need, unless `bytes` are available.
void require_memory(double bytes, std::string_view what);

/// "1.5 GiB".
std::string format_bytes(double bytes);

/// Storage for Buffer, and its release.
void* allocate_aligned(std::size_t count, std::size_t element_size);
void free_aligned(void* pointer);

/// An uninitialised array of plain data, aligned to a cache line and, if large, on huge pages:
/// scattered access to small pages spends its time on address translation.
template <class T>
class Buffer {
 public:
  Buffer() = default;
  explicit Buffer(std::size_t size)
      : data_(static_cast<T*>(allocate_aligned(size, sizeof(T)))), size_(size) {}

  static Buffer zeros(std::size_t size) {
    Buffer buffer(size);
    std::fill_n(buffer.data(), size, T{});
    return buffer;
  }

  /// Makes room for at least `size` elements. The contents are lost if it has to grow.
  void reserve(std::size_t size) {
    if (size > this->size()) {
      data_.reset();
      *this = Buffer(size);
    }
  }

  [[nodiscard]] std::size_t size() const { return data_ ? size_ : 0; }
  [[nodiscard]] T* data() { return data_.get(); }
  [[nodiscard]] const T* data() const { return data_.get(); }
  T& operator[](std::size_t index) { return data()[index]; }
  const T& operator[](std::size_t index) const { return data()[index]; }
  [[nodiscard]] T* begin() { return data(); }
  [[nodiscard]] T* end() { return data() + size(); }
  [[nodiscard]] const T* begin() const { return data(); }
  [[nodiscard]] const T* end() const { return data() + size(); }

 private:
  struct Free {
    void operator()(T* pointer) const { free_aligned(pointer); }
  };
  std::unique_ptr<T, Free> data_;
  std::size_t size_ = 0;
};

}  // namespace multilattice
