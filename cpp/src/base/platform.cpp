#include "base/platform.hpp"

#include <algorithm>
#include <bit>
#include <cstdlib>
#include <limits>
#include <thread>
#include <vector>

#ifdef _WIN32
#define WIN32_LEAN_AND_MEAN
#ifndef NOMINMAX
#define NOMINMAX
#endif
#include <malloc.h>
#include <windows.h>
#else
#include <pthread.h>
#include <sys/mman.h>
#include <unistd.h>
#endif

#ifdef __linux__
#include <malloc.h>
#include <sched.h>
#include <sys/resource.h>

#include "base/control_groups.hpp"
#endif

#ifdef __APPLE__
#include <mach/mach.h>
#endif

namespace multilattice::platform {
namespace {

int all_cores() { return static_cast<int>(std::max(1U, std::thread::hardware_concurrency())); }

#ifndef _WIN32
double physical_memory() {
  return static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
}
#endif

}  // namespace

#ifdef _WIN32

double free_memory() {
  MEMORYSTATUSEX status{};
  status.dwLength = sizeof status;
  if (GlobalMemoryStatusEx(&status) == 0) return std::numeric_limits<double>::infinity();
  // The second is what this process can still commit.
  return static_cast<double>(std::min(status.ullAvailPhys, status.ullAvailPageFile));
}

int permitted_cores() {
  // The masks cover one group of at most 64 cores, so they count only if they exclude some.
  DWORD_PTR process = 0;
  DWORD_PTR system = 0;
  if (GetProcessAffinityMask(GetCurrentProcess(), &process, &system) != 0 && process != 0 &&
      process != system) {
    return std::popcount(process);
  }
  return all_cores();
}

std::optional<double> cpu_quota() {
  // JOBOBJECT_CPU_RATE_CONTROL_INFORMATION and its constants, which older MinGW headers lack.
  struct RateControl {
    DWORD flags, rate;
  };
  constexpr auto rate_control = static_cast<JOBOBJECTINFOCLASS>(15);
  constexpr DWORD enabled_hard_cap = 0x1 | 0x4;
  RateControl control{};
  if (QueryInformationJobObject(nullptr, rate_control, &control, sizeof control, nullptr) == 0) {
    return std::nullopt;  // The process is in no job.
  }
  if ((control.flags & enabled_hard_cap) != enabled_hard_cap) return std::nullopt;
  return control.rate * 1e-4 * all_cores();  // In hundredths of a per cent of the machine.
}

void* allocate(std::size_t bytes, std::size_t alignment) {
  // Wider alignment serves only huge pages, and here it would be paid for in committed memory.
  return _aligned_malloc(bytes, std::min<std::size_t>(alignment, 4096));
}

void release(void* pointer) { _aligned_free(pointer); }

void around_fork(void (*)(), void (*)()) {}

#else

void* allocate(std::size_t bytes, std::size_t alignment) {
  void* pointer = nullptr;
  return posix_memalign(&pointer, alignment, bytes) == 0 ? pointer : nullptr;
}

void release(void* pointer) { std::free(pointer); }

void around_fork(void (*before)(), void (*after)()) { pthread_atfork(before, after, after); }

#endif

#ifdef __linux__

double free_memory() {
  const auto kibibytes = read_kernel_number("/proc/meminfo", "MemAvailable:");
  return std::min(kibibytes ? 1024 * *kibibytes : physical_memory(), ControlGroups().free_memory());
}

double free_address_space() {
  const auto room_under = [](auto resource, std::string_view use) {
    rlimit limit{};
    if (getrlimit(resource, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY) {
      return std::numeric_limits<double>::infinity();
    }
    const double used = 1024 * read_kernel_number("/proc/self/status", use).value_or(0);
    return std::max(0.0, static_cast<double>(limit.rlim_cur) - used);
  };
  return std::min(room_under(RLIMIT_AS, "VmSize:"), room_under(RLIMIT_DATA, "VmData:"));
}

void leave_addresses_for([[maybe_unused]] double bytes) {
#ifdef M_ARENA_MAX
  constexpr double heap = 64 << 20;  // glibc reserves this for each thread that allocates.
  if (bytes + heap * std::max(8, permitted_cores()) > free_address_space()) mallopt(M_ARENA_MAX, 1);
#endif
}

int permitted_cores() {
  // The call fails unless the mask has room for all of the machine's cores.
  for (std::size_t sets = 1; sets <= 64; sets *= 2) {
    std::vector<cpu_set_t> mask(sets);
    const std::size_t bytes = sets * sizeof(cpu_set_t);
    if (sched_getaffinity(0, bytes, mask.data()) == 0) return CPU_COUNT_S(bytes, mask.data());
  }
  return all_cores();
}

std::optional<double> cpu_quota() { return ControlGroups().cpu_quota(); }

void prefer_huge_pages(void* pointer, std::size_t bytes) { madvise(pointer, bytes, MADV_HUGEPAGE); }

#else

double free_address_space() { return std::numeric_limits<double>::infinity(); }

void leave_addresses_for(double) {}

void prefer_huge_pages(void*, std::size_t) {}

#endif

#if !defined(__linux__) && !defined(_WIN32)

double free_memory() {
#ifdef __APPLE__
  // macOS keeps few pages free, and compresses idle ones on demand. So all but the wired and the
  // already compressed pages can be had.
  const mach_port_t host = mach_host_self();
  vm_statistics64_data_t pages{};
  mach_msg_type_number_t count = HOST_VM_INFO64_COUNT;
  const kern_return_t status =
      host_statistics64(host, HOST_VM_INFO64, reinterpret_cast<host_info64_t>(&pages), &count);
  mach_port_deallocate(mach_task_self(), host);
  if (status == KERN_SUCCESS) {
    const double held = static_cast<double>(pages.wire_count) + pages.compressor_page_count;
    return physical_memory() - held * static_cast<double>(vm_kernel_page_size);
  }
#endif
  return physical_memory();
}

int permitted_cores() { return all_cores(); }

std::optional<double> cpu_quota() { return std::nullopt; }

#endif

}  // namespace multilattice::platform
