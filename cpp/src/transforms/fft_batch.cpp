#include "multilattice/fft_batch.hpp"

#include <memory>
#include <mutex>
#include <stdexcept>
#include <string_view>
#include <utility>

#include "base/platform.hpp"
#include "multilattice/team.hpp"

#ifdef MULTILATTICE_HAS_FFTW
#include <fftw3.h>
#endif

#ifdef MULTILATTICE_HAS_FFTW_SET_PLANNER_HOOKS
// FFTW exports this for its threads library, but does not declare it.
extern "C" void fftw_set_planner_hooks(void (*before)(), void (*after)());
#endif

namespace multilattice {
namespace {

struct FftBackend {
  FftPlanner planner;
  std::string name;
};

#ifdef MULTILATTICE_HAS_FFTW
// Of FFTW's calls only the execute family is thread-safe.
// It is never destroyed, nor is the backend: a daemon thread may still plan while the process ends.
std::mutex& planner_mutex() {
  static auto* const mutex = new std::mutex;
  return *mutex;
}

// FFTW takes this one itself, whoever in the process makes or destroys a plan. Ours come with the
// lock above too, since anyone may replace the hooks.
std::mutex& hook_mutex() {
  static auto* const mutex = new std::mutex;
  return *mutex;
}

void guard_planner() {
  // A child must not inherit a lock, or a half-made plan, from a thread that it does not have.
  // Locks are taken for a fork in the reverse order of these calls.
  hook_mutex();
  planner_mutex();
  platform::around_fork([] { hook_mutex().lock(); }, [] { hook_mutex().unlock(); });
  platform::around_fork([] { planner_mutex().lock(); }, [] { planner_mutex().unlock(); });
#ifdef MULTILATTICE_HAS_FFTW_MAKE_PLANNER_THREAD_SAFE
  // Only the first call sets hooks, so another library's cannot replace those below.
  fftw_make_planner_thread_safe();
#endif
#ifdef MULTILATTICE_HAS_FFTW_SET_PLANNER_HOOKS
  // FFTW's own lock cannot be held across a fork, so ours takes its place.
  static thread_local bool holds_lock = false;  // A plan may have begun before the hooks were set.
  fftw_set_planner_hooks(
      [] {
        hook_mutex().lock();
        holds_lock = true;
      },
      [] {
        if (std::exchange(holds_lock, false)) hook_mutex().unlock();
      });
#endif
}

std::function<void()> plan_with_fftw(const FftLayout& layout) {
  const auto pitch = static_cast<std::ptrdiff_t>(layout.pitch);
  const fftw_iodim64 transform{static_cast<std::ptrdiff_t>(layout.length), 1, 1};
  const fftw_iodim64 batch{static_cast<std::ptrdiff_t>(layout.count), pitch, pitch};
  std::unique_lock lock(planner_mutex());
  // Measured plans cost more than they save in one job, and round differently from run to run.
  fftw_plan plan =
      fftw_plan_guru64_dft(1, &transform, 1, &batch, reinterpret_cast<fftw_complex*>(layout.input),
                           reinterpret_cast<fftw_complex*>(layout.output), FFTW_FORWARD,
                           FFTW_ESTIMATE | FFTW_DESTROY_INPUT);
  lock.unlock();
  if (plan == nullptr) throw std::runtime_error("FFTW could not plan a transform");
  const std::shared_ptr<fftw_plan_s> owner(plan, [](fftw_plan finished) {
    const std::scoped_lock destroying(planner_mutex());
    fftw_destroy_plan(finished);
  });
  return [owner] { fftw_execute(owner.get()); };
}

FftBackend default_backend() {
  guard_planner();
  std::string_view version = static_cast<const char*>(fftw_version);  // "fftw-3.3.10-sse2-avx"
  version.remove_prefix(version.find('-') + 1);
  return {.planner = plan_with_fftw,
          .name = "FFTW " + std::string(version.substr(0, version.find('-')))};
}
#else
FftBackend default_backend() { return {}; }
#endif

FftBackend& fft_backend() {
  static auto* const backend = new FftBackend(default_backend());
  return *backend;
}

}  // namespace

void set_fft_planner(FftPlanner planner, std::string name) {
  fft_backend() = {.planner = std::move(planner), .name = std::move(name)};
}

std::string fft_name() { return fft_backend().name; }

FftBatch::FftBatch(std::size_t length, std::size_t count)
    // An odd number of cache lines keeps a transposition out of one cache set.
    : pitch_((ceil_div(length, 4) | 1U) * 4),
      input_(Buffer<Complex>::zeros(pitch_ * count)),
      output_(pitch_ * count) {
  if (!fft_backend().planner) {
    throw std::runtime_error("built without FFTW: call set_fft_planner before any transform");
  }
  execute_ = fft_backend().planner({.length = length,
                                    .count = count,
                                    .pitch = pitch_,
                                    .input = input_.data(),
                                    .output = output_.data()});
}

}  // namespace multilattice
