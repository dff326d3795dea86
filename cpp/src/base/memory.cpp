#include "multilattice/memory.hpp"

#include <array>
#include <cstdio>
#include <limits>

#include "base/platform.hpp"

namespace multilattice {
namespace {

constexpr std::size_t cache_line = 64;
constexpr std::size_t huge_page = std::size_t{1} << 21U;
// Asking the system takes 0.1 ms, too long for small requests.
constexpr double unchecked_bytes = 64 << 20;
// So little may come from the heap, and take no new addresses.
constexpr double heap_bytes = 4 << 20;
constexpr double unlimited = std::numeric_limits<double>::infinity();

double limit_from_environment() {
  const char* text = std::getenv("MULTILATTICE_MEMORY_LIMIT");
  if (text == nullptr || *text == '\0') return unlimited;
  char* end = nullptr;
  const double limit = std::strtod(text, &end);
  if (*end != '\0' || !(limit > 0)) {
    throw std::invalid_argument("MULTILATTICE_MEMORY_LIMIT must be a positive number of bytes");
  }
  return limit;
}

}  // namespace

double available_memory() {
  return std::min(
      {limit_from_environment(), platform::free_memory(), platform::free_address_space()});
}

std::string format_bytes(double bytes) {
  constexpr std::array units{"bytes", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"};
  std::size_t unit = 0;
  // From 999.5 on, three digits would be written as 1e+03.
  for (; bytes >= 999.5 && unit + 1 < units.size(); ++unit) bytes /= 1024;
  std::array<char, 32> text{};
  const int length = std::snprintf(text.data(), text.size(), "%.3g %s", bytes, units[unit]);
  return {text.data(), static_cast<std::size_t>(length)};
}

void require_memory(double bytes, std::string_view what) {
  const bool is_small = bytes <= std::min(unchecked_bytes, limit_from_environment());
  if (is_small && (bytes <= heap_bytes || bytes <= platform::free_address_space())) return;
  const double available = available_memory();
  if (bytes > available) {
    throw OutOfMemory(std::string(what) + " would need " + format_bytes(bytes) +
                      " of memory, but only " + format_bytes(available) + " are available");
  }
  platform::leave_addresses_for(bytes);
}

void* allocate_aligned(std::size_t count, std::size_t element_size) {
  const double requested = static_cast<double>(count) * static_cast<double>(element_size);
  if (requested > unchecked_bytes) require_memory(requested, "a work array");
  const std::size_t bytes = std::max<std::size_t>(count * element_size, 1);
  const bool huge = bytes >= huge_page;
  const std::size_t reserved = huge ? (bytes + huge_page - 1) / huge_page * huge_page : bytes;
  void* pointer = platform::allocate(reserved, huge ? huge_page : cache_line);
  if (pointer == nullptr) {
    throw OutOfMemory("the system refused " + format_bytes(requested) + " for a work array");
  }
  if (huge) platform::prefer_huge_pages(pointer, reserved);
  return pointer;
}

void free_aligned(void* pointer) { platform::release(pointer); }

}  // namespace multilattice
