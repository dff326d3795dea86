// The library's one parallel loop.
#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>
#include <memory>

namespace multilattice {

/// The number of cores that this process may use: the least of those that it may run on, its CPU
/// quota rounded up, and the environment variable OMP_NUM_THREADS.
int available_cores();

constexpr std::size_t ceil_div(std::size_t count, std::size_t group) {
  return (count + group - 1) / group;
}

/// Threads for the length of one call. They start at the first loop that needs them and are joined
/// by the destructor, so none is left behind for a fork to lose. Only the creating thread may start
/// a loop; a loop inside a task runs on that task's thread.
class Team {
 public:
  /// Gets the last reported fraction about 20 times a second, on the creating thread. It cancels
  /// the work by throwing.
  using Monitor = std::function<void(double fraction)>;
  using Task = std::function<void(std::size_t task, int worker)>;

  /// `workers` = 0 means every available core.
  explicit Team(int workers = 0, Monitor monitor = {});
  ~Team();
  Team(const Team&) = delete;
  Team& operator=(const Team&) = delete;

  /// Worker numbers lie in [0, size()).
  [[nodiscard]] int size() const { return size_; }

  /// Runs tasks 0 .. tasks - 1 in any order. The first exception stops the loop and is rethrown.
  void for_each(std::size_t tasks, const Task& task);

  /// Runs body(begin, end, worker) on pieces of [0, count). The pieces depend on `grain` alone, so
  /// partial results kept at begin / grain add up to the same sum for every team.
  template <class Body>
  void for_ranges(std::size_t count, std::size_t grain, const Body& body) {
    for_each(ceil_div(count, grain), [&](std::size_t piece, int worker) {
      body(piece * grain, std::min(count, (piece + 1) * grain), worker);
    });
  }

  /// Records progress in [0, 1], from any thread.
  void report(double fraction);
  /// Adds to it, for tasks, which finish in no order.
  void advance(double fraction);

  /// Throws if the work is cancelled. Loops call it between tasks; long tasks call it themselves.
  void poll();

 private:
  class State;
  int size_;
  std::unique_ptr<State> state_;
};

}  // namespace multilattice
