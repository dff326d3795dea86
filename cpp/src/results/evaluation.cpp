#include "multilattice/evaluation.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <stdexcept>
#include <type_traits>
#include <utility>

#include "base/phase.hpp"
#include "base/simd.hpp"
#include "base/tuning.hpp"
#include "results/chebyshev.hpp"
#include "results/turns.hpp"

namespace multilattice {
namespace {

constexpr int digit_bits = 6;
constexpr std::int64_t digit_base = 1 << digit_bits;
constexpr std::size_t digit_places = 6;  // Enough for 2^31.

// Four registers each of real and imaginary parts hide the latency of the multiply-adds.
constexpr std::size_t complex_registers = 4;
constexpr std::size_t widest_block = 8 * complex_registers;

}  // namespace

/// Turns the rows, in their sorted order, into steps.
class Evaluator::Compiler {
 public:
  explicit Compiler(Evaluator& target)
      : target_(target), known_(target.set_.dim() * digit_places * digit_base) {
    target_.factors_.push_back({});
    target_.steps_.emplace_back();
  }

  template <class Columns>
  void add_row(const Columns& columns, std::size_t row) {
    path_.clear();
    for (std::size_t axis = 0; axis < target_.set_.dim(); ++axis) {
      if (columns[axis][row] == 0) continue;
      if (target_.bases_[axis].periodic) {
        append_digits(axis, 0, columns[axis][row]);
      } else {
        append_degree(axis, columns[axis][row]);
      }
    }
    const auto shared =
        static_cast<std::size_t>(std::ranges::mismatch(path_, open_).in1 - path_.begin());
    close_down_to(shared);
    // A row that is a prefix of its neighbours joins their sum, with the factor 1.
    if (shared == path_.size()) path_.push_back(0);
    const std::size_t opens = path_.size() - 1 - shared;
    if (opens > 0 || target_.steps_.back().closes > 0) {
      target_.steps_.push_back({.opens = static_cast<std::uint16_t>(opens)});
      open_.assign(path_.begin(), path_.end() - 1);
      target_.max_depth_ = std::max(target_.max_depth_, open_.size());
    }
    ++target_.steps_.back().terms;
    target_.term_factors_[row] = path_.back();
  }

  void close_down_to(std::size_t depth) {
    for (; open_.size() > depth; open_.pop_back()) {
      ++target_.steps_.back().closes;
      target_.closing_factors_.push_back(open_.back());
    }
  }

 private:
  /// The non-zero digits, each in -32 .. 31, the most significant first.
  void append_digits(std::size_t axis, std::size_t place, std::int64_t value) {
    const std::int64_t high = (value + digit_base / 2) >> digit_bits;
    const std::int64_t digit = value - high * digit_base;
    if (high != 0) append_digits(axis, place + 1, high);
    if (digit == 0) return;
    const auto offset = static_cast<std::size_t>(digit + digit_base / 2);
    std::uint32_t& index = known_[(axis * digit_places + place) * digit_base + offset];
    if (index == 0) {
      index = static_cast<std::uint32_t>(target_.factors_.size());
      target_.factors_.push_back({static_cast<std::uint16_t>(axis),
                                  static_cast<std::uint8_t>(place),
                                  static_cast<std::int8_t>(digit)});
    }
    path_.push_back(index);
  }

  void append_degree(std::size_t axis, std::int64_t degree) {
    if (degree < 0) throw std::invalid_argument("Chebyshev degrees must not be negative");
    const auto [entry, is_new] = target_.polynomials_[axis].try_emplace(
        static_cast<std::size_t>(degree), static_cast<std::uint32_t>(target_.factors_.size()));
    if (is_new) target_.factors_.push_back({0, 0, 0, true});
    path_.push_back(entry->second);
  }

  Evaluator& target_;
  std::vector<std::uint32_t> known_;
  std::vector<std::uint32_t> path_, open_;
};

/// Runs the steps for one block of points, with the innermost sum in registers. Without `Imaginary`
/// every factor is real, and it sums the real parts alone.
template <std::size_t Lanes, bool Imaginary>
class Evaluator::Machine {
  using Register = Vector<double, Lanes>;
  // Real sums have the registers of the imaginary parts for more points.
  static constexpr std::size_t registers = Imaginary ? complex_registers : 2 * complex_registers;
  struct ComplexBlock {
    std::array<Register, registers> real, imag;
  };
  struct RealBlock {
    std::array<Register, registers> real;
  };
  using RegisterBlock = std::conditional_t<Imaginary, ComplexBlock, RealBlock>;

 public:
  static constexpr std::size_t points = Lanes * registers;

  /// `memory` has room for a block per factor and per open sum.
  Machine(const Evaluator& program, double* memory)
      : program_(program),
        table_(reinterpret_cast<RegisterBlock*>(memory)),
        stack_(table_ + program.factors_.size()) {}

  void tabulate(const double* x, std::size_t count, std::optional<std::size_t> derivative) {
    for (std::size_t index = 0; index < program_.factors_.size(); ++index) {
      const TabulatedFactor factor = program_.factors_[index];
      if (factor.is_polynomial) continue;
      const auto scale = static_cast<double>(std::int64_t{1} << (digit_bits * factor.place));
      const auto coordinates = column(x, count, factor.axis);
      auto* entry = reinterpret_cast<double*>(table_ + index);
#pragma omp simd
      for (std::size_t i = 0; i < points; ++i) {
        // Both reductions modulo 1 are exact.
        const double scaled = (coordinates[i] - nearest_whole(coordinates[i])) * scale;
        const Complex phase = unit_phase(factor.digit * (scaled - round_small(scaled)));
        entry[i] = phase.real();
        if constexpr (Imaginary) entry[points + i] = phase.imag();
      }
    }
    for (std::size_t axis = 0; axis < program_.polynomials_.size(); ++axis) {
      if (program_.polynomials_[axis].empty()) continue;
      ChebyshevWalk<points> walk(program_.bases_[axis], column(x, count, axis), derivative == axis);
      for (const auto& [degree, index] : program_.polynomials_[axis]) {
        walk.advance_to(degree);
        walk.write(reinterpret_cast<double*>(table_ + index));
        if constexpr (Imaginary) table_[index].imag = {};
      }
    }
  }

  /// Writes the real parts of the block's sums, and then their imaginary parts.
  void sum(const Complex* terms, double* out) const {
    const std::uint32_t* term_factor = program_.term_factors_.data();
    const std::uint32_t* closing_factor = program_.closing_factors_.data();
    const RegisterBlock* const table = table_;
    RegisterBlock* top = stack_;
    RegisterBlock inner{};
    for (const HornerStep step : program_.steps_) {
      for (std::size_t open = 0; open < step.opens; ++open, ++top) {
#pragma GCC unroll 8
        for (std::size_t r = 0; r < registers; ++r) {
          top->real[r] = std::exchange(inner.real[r], Register{});
          if constexpr (Imaginary) top->imag[r] = std::exchange(inner.imag[r], Register{});
        }
      }
      for (const Complex* const end = terms + step.terms; terms != end; ++terms) {
        const RegisterBlock& factor = table[*term_factor++];
        const double real = terms->real();
        const double imag = terms->imag();
#pragma GCC unroll 8
        for (std::size_t r = 0; r < registers; ++r) {
          if constexpr (Imaginary) {
            inner.real[r] = inner.real[r] + real * factor.real[r] - imag * factor.imag[r];
            inner.imag[r] = inner.imag[r] + imag * factor.real[r] + real * factor.imag[r];
          } else {
            inner.real[r] = inner.real[r] + real * factor.real[r];
          }
        }
      }
      for (std::size_t close = 0; close < step.closes; ++close) {
        const RegisterBlock& factor = table[*closing_factor++];
        --top;
#pragma GCC unroll 8
        for (std::size_t r = 0; r < registers; ++r) {
          const Register real = inner.real[r];
          if constexpr (Imaginary) {
            const Register imag = inner.imag[r];
            inner.real[r] = top->real[r] + real * factor.real[r] - imag * factor.imag[r];
            inner.imag[r] = top->imag[r] + real * factor.imag[r] + imag * factor.real[r];
          } else {
            inner.real[r] = top->real[r] + real * factor.real[r];
          }
        }
      }
    }
#pragma GCC unroll 8
    for (std::size_t r = 0; r < registers; ++r) {
      store_vector(out + r * Lanes, inner.real[r]);
      if constexpr (Imaginary) store_vector(out + points + r * Lanes, inner.imag[r]);
    }
  }

 private:
  std::array<double, points> column(const double* x, std::size_t count, std::size_t axis) const {
    std::array<double, points> coordinates{};
    for (std::size_t i = 0; i < count; ++i) coordinates[i] = x[i * program_.set_.dim() + axis];
    return coordinates;
  }

  const Evaluator& program_;
  RegisterBlock* table_;
  RegisterBlock* stack_;
};

Evaluator::Evaluator(IndexSet set, bool hermitian, Team& team)
    : set_(std::move(set)),
      bases_(set_.dim()),
      hermitian_(hermitian),
      is_real_(hermitian),
      term_factors_(hermitian ? set_.representatives() : set_.size()) {
  if (hermitian && !set_.is_symmetric()) {
    throw std::invalid_argument("real functions need a symmetric index set");
  }
  compile(team);
}

Evaluator::Evaluator(IndexSet set, std::vector<Basis> bases, bool real_part, Team& team)
    : set_(std::move(set)),
      bases_(std::move(bases)),
      hermitian_(false),
      is_real_(real_part),
      polynomials_(set_.dim()),
      term_factors_(set_.size()) {
  if (bases_.size() != set_.dim()) throw std::invalid_argument("one basis per axis");
  for (std::size_t axis = 0; axis < set_.dim(); ++axis) {
    check_degree(bases_[axis], static_cast<std::size_t>(set_.max_abs(axis)));
  }
  compile(team);
}

void Evaluator::compile(Team& team) {
  Compiler compiler(*this);
  set_.visit([&](auto columns) {
    for (std::size_t row = 0; row < term_factors_.size(); ++row) {
      if (row % tuning::row_grain == 0) team.poll();
      compiler.add_row(columns, row);
    }
  });
  compiler.close_down_to(0);
}

void Evaluator::gather_terms(const Coefficients& coefficients, std::size_t function,
                             std::optional<std::size_t> derivative, Complex* terms,
                             Team& team) const {
  const auto gather = [&](std::size_t begin, std::size_t end, int) {
    for (std::size_t row = begin; row < end; ++row) {
      Complex term = coefficients.at(set_, row, function);
      if (derivative && !bases_[*derivative].periodic) {
        if (set_.at(row, *derivative) == 0) term = 0;
      } else if (derivative) {
        const double rate = 2 * std::numbers::pi * static_cast<double>(set_.at(row, *derivative));
        term = multiply(term, {0, rate});
      }
      terms[row] = term;
    }
  };
  team.for_ranges(term_factors_.size(), tuning::row_grain, gather);
}

void Evaluator::evaluate(const Coefficients& coefficients, std::span<const double> points,
                         std::optional<std::size_t> derivative, double* values, Team& team) const {
  const std::size_t dim = set_.dim();
  if (points.size() % dim != 0 || derivative.value_or(0) >= dim) {
    throw std::invalid_argument("points and derivative must match the set's dimension");
  }
  const std::size_t rows = term_factors_.size();
  const std::size_t count = points.size() / dim;
  const std::size_t width = is_real_ ? 1 : 2;
  const bool imaginary = !is_real_ || !std::ranges::all_of(factors_.begin() + 1, factors_.end(),
                                                           &TabulatedFactor::is_polynomial);
  const bool usable_as_is = !derivative && set_.in_order() && coefficients.functions == 1;
  Buffer<Complex> gathered(usable_as_is ? 0 : rows);
  const Complex* terms = usable_as_is ? coefficients.data : gathered.data();
  std::vector<Buffer<double>> memory(static_cast<std::size_t>(team.size()));
  const std::size_t grain =
      (imaginary ? 1 : 2) * widest_block * ceil_div(tuning::row_grain, rows + 8 * factors_.size());

  for (std::size_t function = 0; function < coefficients.functions; ++function) {
    if (!usable_as_is) gather_terms(coefficients, function, derivative, gathered.data(), team);
    // A real function is twice the real part of half its terms, in which the zero row counts once.
    const double constant = hermitian_ && set_.size() % 2 == 1 ? terms[rows - 1].real() : 0;
    team.for_ranges(count, grain, [&](std::size_t first, std::size_t last, int worker) {
      Buffer<double>& own = memory[static_cast<std::size_t>(worker)];
      own.reserve(2 * widest_block * (factors_.size() + max_depth_));
      team.advance(static_cast<double>(last - first) /
                   static_cast<double>(coefficients.functions * count));
      const auto run = [&]<class AnyMachine>(AnyMachine machine) {
        std::array<double, 2 * AnyMachine::points> sums{};
        for (std::size_t begin = first; begin < last; begin += machine.points) {
          const std::size_t length = std::min(machine.points, last - begin);
          machine.tabulate(&points[begin * dim], length, derivative);
          machine.sum(terms, sums.data());
          for (std::size_t i = 0; i < length; ++i) {
            double* out = values + ((begin + i) * coefficients.functions + function) * width;
            out[0] = hermitian_ ? 2 * sums[i] - constant : sums[i];
            if (!is_real_) out[1] = sums[machine.points + i];
          }
        }
      };
      if (imaginary) {
        vectorized([&](auto lanes) { run(Machine<lanes(), true>(*this, own.data())); });
      } else {
        vectorized([&](auto lanes) { run(Machine<lanes(), false>(*this, own.data())); });
      }
    });
  }
}

}  // namespace multilattice
