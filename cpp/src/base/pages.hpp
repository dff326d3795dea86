// The system clears a huge page when it is first written. The threads of a loop write next to each
// other, and so would all wait for the same page, or each clear one of which only the first is
// kept.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>

#include "multilattice/memory.hpp"
#include "multilattice/team.hpp"

namespace multilattice {

/// Has the team fetch the pages of a new array, a huge page per task. The contents are lost.
template <class T>
void take_pages(T* data, std::size_t count, Team& team) {
  constexpr std::size_t page = 4096;
  constexpr std::size_t huge_page = 512 * page;
  const std::size_t bytes = count * sizeof(T);
  if (team.size() == 1 || bytes < 2 * huge_page) return;
  auto* const start = reinterpret_cast<std::byte*>(data);
  const std::size_t lead = reinterpret_cast<std::uintptr_t>(data) % huge_page;
  team.for_ranges(lead + bytes, huge_page, [=](std::size_t begin, std::size_t end, int) {
    for (std::size_t at = std::max(begin, lead); at < end; at += page) start[at - lead] = {};
  });
}

/// Buffer::reserve, for a buffer that the team is about to write.
template <class T>
void reserve_pages(Buffer<T>& buffer, std::size_t size, Team& team) {
  if (size <= buffer.size()) return;
  buffer.reserve(size);
  take_pages(buffer.data(), size, team);
}

}  // namespace multilattice
