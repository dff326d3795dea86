#include "multilattice/memory.hpp"

#include <sys/mman.h>
#include <unistd.h>

#include <array>
#include <cstdio>
#include <fstream>
#include <limits>
#include <optional>

namespace multilattice {
namespace {

constexpr std::size_t cache_line = 64;
constexpr std::size_t huge_page = std::size_t{1} << 21U;
// Asking the system takes 0.1 ms, too long for small requests.
constexpr double unchecked_bytes = 64 << 20;
constexpr double unlimited = std::numeric_limits<double>::infinity();

/// The number after `key` in a file of the kernel's, or its first word if `key` is empty.
std::optional<double> read_number(const std::string& path, std::string_view key = {}) {
  std::ifstream file(path);
  for (std::string word; !key.empty() && word != key;) {
    if (!(file >> word)) return std::nullopt;
  }
  double number = 0;
  return file >> number ? std::optional(number) : std::nullopt;
}

double free_in_system() {
  if (const auto kibibytes = read_number("/proc/meminfo", "MemAvailable:")) {
    return 1024 * *kibibytes;
  }
  return static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
}

double free_in_control_group(const std::string& folder, const char* limit_file,
                             const char* usage_file, std::string_view cache_key) {
  const auto limit = read_number(folder + limit_file);
  if (!limit) return unlimited;
  const double reclaimable = read_number(folder + "memory.stat", cache_key).value_or(0);
  return *limit - read_number(folder + usage_file).value_or(0) + reclaimable;
}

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
  return std::min({
      limit_from_environment(),
      free_in_system(),
      free_in_control_group("/sys/fs/cgroup/", "memory.max", "memory.current", "inactive_file"),
      free_in_control_group("/sys/fs/cgroup/memory/", "memory.limit_in_bytes",
                            "memory.usage_in_bytes", "total_inactive_file"),
  });
}

std::string format_bytes(double bytes) {
  constexpr std::array units{"bytes", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"};
  std::size_t unit = 0;
  for (; bytes >= 1000 && unit + 1 < units.size(); ++unit) bytes /= 1024;
  std::array<char, 32> text{};
  const int length = std::snprintf(text.data(), text.size(), "%.3g %s", bytes, units[unit]);
  return {text.data(), static_cast<std::size_t>(length)};
}

void require_memory(double bytes, std::string_view what) {
  if (bytes <= std::min(unchecked_bytes, limit_from_environment())) return;
  const double available = available_memory();
  if (bytes > available) {
    throw OutOfMemory(std::string(what) + " would need " + format_bytes(bytes) +
                      " of memory, but only " + format_bytes(available) + " are available");
  }
}

void* allocate_aligned(std::size_t count, std::size_t element_size) {
  const double requested = static_cast<double>(count) * static_cast<double>(element_size);
  if (requested > unchecked_bytes) require_memory(requested, "a work array");
  const std::size_t bytes = std::max<std::size_t>(count * element_size, 1);
  const bool huge = bytes >= huge_page;
  const std::size_t reserved = huge ? (bytes + huge_page - 1) / huge_page * huge_page : bytes;
  void* pointer = nullptr;
  if (posix_memalign(&pointer, huge ? huge_page : cache_line, reserved) != 0) {
    throw OutOfMemory("the system refused " + format_bytes(requested) + " for a work array");
  }
#ifdef MADV_HUGEPAGE
  if (huge) madvise(pointer, reserved, MADV_HUGEPAGE);
#endif
  return pointer;
}

}  // namespace multilattice
