// A growing array for loops that write first, and then decide without a branch what to keep.
#pragma once

#include <algorithm>
#include <cstddef>
#include <utility>

#include "multilattice/memory.hpp"

namespace multilattice {

/// For plain data. New elements are not initialised, so threads can be the first to touch them.
template <class T>
class Pile {
 public:
  Pile() = default;
  explicit Pile(std::size_t size) : store_(size), size_(size) {}
  Pile(const Pile& other) : Pile(other.size_) { std::ranges::copy(other, begin()); }
  Pile(Pile&& other) noexcept
      : store_(std::move(other.store_)), size_(std::exchange(other.size_, 0)) {}
  Pile& operator=(Pile other) noexcept {
    store_ = std::move(other.store_);
    size_ = other.size_;
    return *this;
  }
  ~Pile() = default;

  /// The end, with space for `count` more. `keep` then takes in as many as are wanted.
  T* room(std::size_t count) {
    if (size_ + count > store_.size()) [[unlikely]]
      grow(count);
    return end();
  }
  void keep(std::size_t count) { size_ += count; }
  void push_back(const T& value) {
    *room(1) = value;
    keep(1);
  }
  void clear() { size_ = 0; }
  /// The contents are lost.
  void reset(std::size_t size) {
    clear();
    room(size);
    keep(size);
  }

  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] T* data() { return store_.data(); }
  [[nodiscard]] const T* data() const { return store_.data(); }
  T& operator[](std::size_t index) { return data()[index]; }
  const T& operator[](std::size_t index) const { return data()[index]; }
  [[nodiscard]] T* begin() { return data(); }
  [[nodiscard]] T* end() { return data() + size_; }
  [[nodiscard]] const T* begin() const { return data(); }
  [[nodiscard]] const T* end() const { return data() + size_; }

 private:
  [[gnu::noinline]] void grow(std::size_t count) {
    Buffer<T> larger(2 * size_ + count + count / 8 + 32);
    std::copy(begin(), end(), larger.data());
    store_ = std::move(larger);
  }

  Buffer<T> store_;
  std::size_t size_ = 0;
};

}  // namespace multilattice
