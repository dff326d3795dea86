// Every call that differs between operating systems.
#pragma once

#include <cstddef>
#include <optional>

namespace multilattice::platform {

/// Bytes that the process can take before the system swaps, or its job's limit is reached.
double free_memory();

/// Bytes that the process can still map under `ulimit -v` and `ulimit -d`. Infinite, and quick to
/// tell, if neither is set.
double free_address_space();

/// Has new threads share the heaps that exist, if theirs could take the addresses that `bytes`
/// need.
void leave_addresses_for(double bytes);

/// The cores on which the process may run.
int permitted_cores();

/// How many cores' worth of time the process may use, if that is limited.
std::optional<double> cpu_quota();

/// Null if the system refuses. `alignment` is a power of two.
void* allocate(std::size_t bytes, std::size_t alignment);
void release(void* pointer);

/// Asks for huge pages, where a process needs no privilege for them.
void prefer_huge_pages(void* pointer, std::size_t bytes);

/// Has a forking thread call `before`, and then `after` in both the parent and the child.
void around_fork(void (*before)(), void (*after)());

}  // namespace multilattice::platform
