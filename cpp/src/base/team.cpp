#include "multilattice/team.hpp"

#include <atomic>
#include <chrono>
#include <climits>
#include <cmath>
#include <condition_variable>
#include <cstdlib>
#include <exception>
#include <mutex>
#include <stdexcept>
#include <thread>
#include <utility>
#include <vector>

#include "base/platform.hpp"

namespace multilattice {
namespace {

using Clock = std::chrono::steady_clock;
constexpr auto monitor_period = std::chrono::milliseconds(50);
// A solver's loops follow each other within microseconds, and waking a sleeping thread takes 50.
constexpr auto spin_period = std::chrono::microseconds(300);

struct Cancelled : std::exception {};

struct TeamSeat {
  const void* team = nullptr;
  int worker = 0;
};
thread_local TeamSeat seat;

template <class Condition>
void spin_until(const Condition& condition) {
  const auto deadline = Clock::now() + spin_period;
  while (!condition() && Clock::now() < deadline) std::this_thread::yield();
}

/// News is published under the lock, so a spinning thread sees it while the lock is still held.
/// Plain locking would then put that thread to sleep after all.
void lock_soon(std::unique_lock<std::mutex>& lock) {
  for (int attempt = 0; attempt < 1000; ++attempt) {
    if (lock.try_lock()) return;
  }
  lock.lock();
}

/// Finding the quota takes 0.1 ms, as long as a small transform, so it is kept for a second.
int cores_within_quota() {
  static constinit std::atomic<Clock::rep> expiry = 0;
  static constinit std::atomic<int> cores = 0;
  const auto now = Clock::now().time_since_epoch();
  if (cores == 0 || now.count() >= expiry) {
    const double quota = platform::cpu_quota().value_or(INT_MAX);
    cores = static_cast<int>(std::clamp<double>(std::ceil(quota), 1, INT_MAX));
    expiry = (now + std::chrono::seconds(1)).count();
  }
  return cores;
}

/// The first entry of OMP_NUM_THREADS. The variable is not ours, so nonsense in it is ignored.
int threads_from_environment() {
  const char* text = std::getenv("OMP_NUM_THREADS");
  if (text == nullptr) return INT_MAX;
  char* end = nullptr;
  const long long count = std::strtoll(text, &end, 10);
  while (*end == ' ' || *end == '\t') ++end;
  const bool valid = count > 0 && count < INT_MAX && (*end == '\0' || *end == ',');
  return valid ? static_cast<int>(count) : INT_MAX;
}

}  // namespace

int available_cores() {
  return std::min({platform::permitted_cores(), cores_within_quota(), threads_from_environment()});
}

class Team::State {
 public:
  explicit State(Monitor monitor) : monitor_(std::move(monitor)) {}
  State(const State&) = delete;
  State& operator=(const State&) = delete;

  ~State() {
    {
      const std::scoped_lock lock(mutex_);
      closing_ = true;
      ++loop_;
    }
    wake_.notify_all();
    for (std::thread& thread : threads_) thread.join();
  }

  void run(std::size_t tasks, const Task& task, std::size_t workers) {
    {
      std::unique_lock lock(mutex_, std::defer_lock);
      lock_soon(lock);
      task_ = &task;
      if (shares_.size() < workers) shares_ = std::vector<TaskShare>(workers);
      sharers_ = workers;
      for (std::size_t i = 0; i < workers; ++i) {
        shares_[i].next.store(tasks * i / workers, std::memory_order_relaxed);
        shares_[i].end = tasks * (i + 1) / workers;
      }
      ++loop_;
    }
    wake_.notify_all();
    start_threads(workers - 1);
    work(0);
    wait_for_helpers();
    failed_ = false;
    if (error_) std::rethrow_exception(std::exchange(error_, nullptr));
  }

  void poll() {
    if (failed_.load(std::memory_order_relaxed)) throw Cancelled{};
    if (!monitor_ || std::this_thread::get_id() != owner_ || Clock::now() < next_poll_) return;
    monitor_(fraction_.load(std::memory_order_relaxed));
    next_poll_ = Clock::now() + monitor_period;
  }

  void report(double fraction) { fraction_.store(fraction, std::memory_order_relaxed); }
  void advance(double fraction) {
    double seen = fraction_.load(std::memory_order_relaxed);
    while (!fraction_.compare_exchange_weak(seen, std::min(seen + fraction, 1.0))) continue;
  }

 private:
  /// A worker begins with its own run of tasks, and so finds in its cache what it wrote in the last
  /// loop. Then it helps with the others' runs.
  struct alignas(64) TaskShare {
    std::atomic<std::size_t> next = 0;
    std::size_t end = 0;
  };

  void start_threads(std::size_t count) {
    try {
      while (threads_.size() < count) {
        threads_.emplace_back(
            [this, worker = static_cast<int>(threads_.size()) + 1] { serve(worker); });
      }
    } catch (const std::exception&) {  // NOLINT(bugprone-empty-catch)
      // Fewer threads give the same result. The loop is open, so not even bad_alloc may leave it.
    }
  }

  template <class Action>
  void keeping_first_error(const Action& action) {
    try {
      action();
    } catch (...) {
      const std::scoped_lock lock(mutex_);
      if (!failed_.exchange(true)) error_ = std::current_exception();
    }
  }

  void work(int worker) {
    const TeamSeat outer = std::exchange(seat, {.team = this, .worker = worker});
    keeping_first_error([&] {
      for (std::size_t i = 0; i < sharers_; ++i) {
        TaskShare& share = shares_[(static_cast<std::size_t>(worker) + i) % sharers_];
        for (std::size_t task = share.next++; task < share.end; task = share.next++) {
          poll();
          (*task_)(task, worker);
        }
      }
    });
    seat = outer;
  }

  // A helper joins a loop only while it is open, so one that the system has not scheduled yet
  // holds nobody up.
  void serve(int worker) {
    for (std::size_t served = 0;;) {
      const auto has_news = [&] { return loop_ != served; };
      spin_until(has_news);
      std::unique_lock lock(mutex_, std::defer_lock);
      lock_soon(lock);
      wake_.wait(lock, has_news);
      if (closing_) return;
      served = loop_;
      if (task_ == nullptr) continue;
      ++helpers_;
      lock.unlock();
      work(worker);
      lock_soon(lock);
      if (--helpers_ == 0) done_.notify_one();
    }
  }

  void wait_for_helpers() {
    const auto finished = [&] { return helpers_ == 0; };
    spin_until(finished);
    std::unique_lock lock(mutex_, std::defer_lock);
    lock_soon(lock);
    while (!done_.wait_for(lock, monitor_period, finished)) {
      lock.unlock();
      keeping_first_error([&] { poll(); });
      lock.lock();
    }
    task_ = nullptr;
  }

  Monitor monitor_;
  std::thread::id owner_ = std::this_thread::get_id();
  Clock::time_point next_poll_ = Clock::now() + monitor_period;
  std::atomic<double> fraction_ = 0;

  std::vector<std::thread> threads_;
  std::mutex mutex_;
  std::condition_variable wake_, done_;
  const Task* task_ = nullptr;
  std::vector<TaskShare> shares_;
  std::size_t sharers_ = 0;
  std::atomic<std::size_t> loop_ = 0, helpers_ = 0;
  std::atomic<bool> failed_ = false;
  bool closing_ = false;
  std::exception_ptr error_;
};

Team::Team(int workers, Monitor monitor)
    : size_(workers == 0 ? available_cores() : workers),
      state_(std::make_unique<State>(std::move(monitor))) {
  if (workers < 0) throw std::invalid_argument("workers must not be negative");
}

Team::~Team() = default;

void Team::for_each(std::size_t tasks, const Task& task) {
  const bool nested = seat.team == state_.get();
  if (!nested && tasks > 1 && size_ > 1) {
    state_->run(tasks, task, std::min(tasks, static_cast<std::size_t>(size_)));
    return;
  }
  for (std::size_t index = 0; index < tasks; ++index) {
    poll();
    task(index, nested ? seat.worker : 0);
  }
}

void Team::report(double fraction) { state_->report(fraction); }

void Team::advance(double fraction) { state_->advance(fraction); }

void Team::poll() { state_->poll(); }

}  // namespace multilattice
