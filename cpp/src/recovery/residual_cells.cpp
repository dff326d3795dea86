#include "recovery/residual_cells.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <stdexcept>
#include <utility>

#include "base/phase.hpp"
#include "recovery/tuning.hpp"
#include "transforms/real_fft.hpp"

namespace multilattice::recovery {
namespace {

constexpr std::size_t cells_per_task = 2048;

/// The multiple of its mean that the energy of noise exceeds with a chance below exp(-exponent), by
/// Chernoff's bound.
double noise_quantile(std::size_t copies, double exponent) {
  double x = 2;
  for (int step = 0; step < 50; ++step)
    x = 1 + std::log(x) + exponent / static_cast<double>(copies);
  return x;
}

double squared_size(const Complex* values, std::size_t count) {
  double sum = 0;
  for (std::size_t i = 0; i < count; ++i) sum += std::norm(values[i]);
  return sum;
}

}  // namespace

ResidualCells::ResidualCells(ShiftedLattices lattices, const Samples& values,
                             std::span<const double> units, Team& team)
    : lattices_(std::move(lattices)),
      functions_(values.functions),
      width_(copies() * functions_),
      is_real_(!values.is_complex),
      values_(size() * width_),
      chance_factor_(noise_quantile(copies(), std::log(1000 * static_cast<double>(size())))) {
  const std::size_t half = size() / 2 + 1;
  RealFft fft;
  auto spectra = Buffer<Complex>::zeros(2 * half);
  const std::size_t parts = values.is_complex ? 2 : 1;
  for (std::size_t place = 0; place < width_; ++place) {
    const std::size_t function = place % functions_;
    const double* first = values.slice(place / functions_ * size(), 1).data + parts * function;
    for (std::size_t part = 0; part < parts; ++part) {
      fft.forward({first[part], first + part + values.stride(), values.stride(), size()},
                  1 / units[function] / static_cast<double>(size()), &spectra[part * half], team);
      if (!std::isfinite(spectra[part * half].real())) {
        throw std::domain_error("values are not finite, or too large");
      }
    }
    team.for_ranges(half, 8 * cells_per_task, [&](std::size_t begin, std::size_t end, int) {
      for (std::size_t r = begin; r < end; ++r) {
        const Complex u = spectra[r];
        const Complex v = spectra[half + r];
        if (r > 0)
          values_[(size() - r) * width_ + place] = {u.real() + v.imag(), v.real() - u.imag()};
        values_[r * width_ + place] = {u.real() - v.imag(), u.imag() + v.real()};
      }
    });
  }
}

double ResidualCells::energy(std::size_t index) const {
  return squared_size(cell(index), width_) / static_cast<double>(copies());
}

// The cells of least energy are taken for empty, and then all that noise of their level explains,
// until a gap follows. A gap behind very few cells must be wide, since chance leaves such gaps too.
void ResidualCells::measure_floor(double least, Team& team) {
  // Cell 0 is left out: for values with few digits it is often exactly zero.
  Buffer<double> energies(is_real_ ? size() / 2 : size() - 1);
  team.for_ranges(energies.size(), 8 * cells_per_task,
                  [&](std::size_t begin, std::size_t end, int) {
                    for (std::size_t index = begin; index < end; ++index)
                      energies[index] = energy(index + 1);
                  });
  const double usual_gap = noise_quantile(copies(), 5);
  floor_ = std::max(least, std::ranges::min(energies));
  for (double count = 1, before = 0; count > before;) {
    const double gap = std::pow(1000, 1 / (count * static_cast<double>(copies() - 1)));
    const double limit = floor_ * std::max(gap, usual_gap);
    before = count;
    count = 0;
    double sum = 0;
    for (const double each : energies) {
      count += each <= limit ? 1 : 0;
      sum += each <= limit ? each : 0;
    }
    floor_ = std::max(least, sum / count);
  }
}

void ResidualCells::rescale(std::size_t function, double factor) {
  for (std::size_t i = function; i < values_.size(); i += functions_) values_[i] *= factor;
}

void ResidualCells::add_squares(std::span<double> sums) const {
  for (std::size_t i = 0; i < values_.size(); i += functions_) {
    for (std::size_t f = 0; f < functions_; ++f) {
      sums[f] += static_cast<double>(size()) * std::norm(values_[i + f]);
    }
  }
}

void ResidualCells::subtract(std::span<const std::uint32_t> cells, const Complex* phases,
                             const Complex* coefficients) {
  with_count(functions_, [&, count = copies()](auto functions) {
    vectorized([=, this] {
      for (std::size_t i = 0; i < cells.size(); ++i) {
        prefetch(cells[std::min(i + 32, cells.size() - 1)]);
        Complex* values = &values_[cells[i] * width_];
        for (std::size_t f = 0; f < functions; ++f) {
          const Complex coefficient = coefficients[i * functions + f];
          for (std::size_t copy = 0; copy < count; ++copy) {
            values[copy * functions + f] -= multiply(phases[i * count + copy], coefficient);
          }
        }
      }
    });
  });
  if (stages_.empty()) return;
  std::size_t count = waiting_.size();
  waiting_.resize(count + cells.size());
  for (const std::uint32_t index : cells) {  // Without a branch, which would often be mispredicted
    waiting_[count] = index;
    count += stages_[index] == CellStage::idle ? 1 : 0;
    stages_[index] = std::max(stages_[index], CellStage::waiting);
  }
  waiting_.resize(count);
}

void ResidualCells::begin_peeling() {
  waiting_.resize(size());
  std::iota(waiting_.begin(), waiting_.end(), 0);
  stages_.assign(size(), CellStage::waiting);
}

struct ResidualCells::ReadingSpace {
  std::vector<double> sizes;
  std::vector<std::uint64_t> digits;
  std::vector<std::int32_t> frequency;
  std::vector<Complex> phases, sum;
};

std::vector<Readings> ResidualCells::read_waiting(double least, Team& team) {
  std::vector<Readings> pieces(ceil_div(waiting_.size(), cells_per_task));
  team.for_ranges(waiting_.size(), cells_per_task, [&](std::size_t begin, std::size_t end, int) {
    ReadingSpace space{std::vector<double>(copies()), std::vector<std::uint64_t>(copies() - 1),
                       std::vector<std::int32_t>(lattices_.dim()), std::vector<Complex>(copies()),
                       std::vector<Complex>(functions_)};
    with_count(functions_, [&](auto functions) {
      vectorized([&] {
        for (std::size_t i = begin; i < end; ++i) {
          prefetch(waiting_[std::min(i + 16, end - 1)]);
          stages_[waiting_[i]] = CellStage::idle;
          read(waiting_[i], functions, least, space, pieces[begin / cells_per_task]);
        }
      });
    });
  });
  waiting_.clear();
  return pieces;
}

template <class Count>
void ResidualCells::read(std::uint32_t index, Count functions, double least, ReadingSpace& space,
                         Readings& readings) {
  const Complex* values = cell(index);
  const auto count = static_cast<double>(copies());
  const auto base = static_cast<double>(lattices_.plan().base);
  const double total = squared_size(values, width_) / count;
  if (total <= least) return;
  // A misfit of this energy would turn a phase halfway to the next digit.
  const double wrong_digit = (count - 1) * total * std::pow(std::numbers::pi / base, 2);
  const double widest = tuning::widest_misfit * tuning::widest_misfit * wrong_digit;

  // A single wave has one size on all copies, which is quick to test.
  double mean = 0;
  for (std::size_t copy = 0; copy < copies(); ++copy) {
    mean += space.sizes[copy] = std::sqrt(squared_size(values + copy * functions, functions));
  }
  double misfit = 0;
  for (const double each : space.sizes) misfit += std::pow(each - mean / count, 2);
  if (misfit > widest) return;

  const auto add_turned = [&](std::size_t copy, Complex phase) {
    for (std::size_t f = 0; f < functions; ++f) {
      space.sum[f] += multiply(values[copy * functions + f], std::conj(phase));
    }
  };
  // Each digit is read against all copies before it, whose noise averages out.
  std::copy_n(values, functions, space.sum.begin());
  double known = 0;
  for (std::size_t copy = 1; copy < copies(); ++copy) {
    Complex product = 0;
    for (std::size_t f = 0; f < functions; ++f) {
      product += multiply(values[copy * functions + f], std::conj(space.sum[f]));
    }
    const double turn = std::arg(product) / (2 * std::numbers::pi) + lattices_.offset(copy);
    double digit = round_small((turn - std::floor(turn)) * base - known);
    digit += digit < 0 ? base : digit >= base ? -base : 0;
    space.digits[copy - 1] = static_cast<std::uint64_t>(digit);
    known = (known + digit) / base;
    if (copy + 1 < copies()) add_turned(copy, unit_phase(known - lattices_.offset(copy)));
  }
  std::int32_t* frequency = space.frequency.data();
  if (!lattices_.spell(space.digits, frequency) || lattices_.cell(frequency) != index) return;

  std::ranges::fill(space.sum, Complex{});
  for (std::size_t copy = 0; copy < copies(); ++copy) {
    space.phases[copy] = unit_phase(lattices_.turn(frequency, copy));
    add_turned(copy, space.phases[copy] * (1 / count));
  }
  misfit = 0;
  for (std::size_t copy = 0; copy < copies(); ++copy) {
    for (std::size_t f = 0; f < functions; ++f) {
      misfit +=
          std::norm(values[copy * functions + f] - multiply(space.phases[copy], space.sum[f]));
    }
  }
  if (misfit > widest) return;
  stages_[index] = CellStage::spent;
  readings.frequencies.insert(readings.frequencies.end(), frequency, frequency + lattices_.dim());
  readings.coefficients.insert(readings.coefficients.end(), space.sum.begin(), space.sum.end());
  readings.is_certain.push_back(
      misfit <= tuning::certain_misfit * tuning::certain_misfit * wrong_digit ? 1 : 0);
}

}  // namespace multilattice::recovery
