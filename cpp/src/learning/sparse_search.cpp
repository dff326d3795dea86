// Between the callers' functions and the searches' channels: real signals of size about one.
#include "multilattice/sparse_search.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <stdexcept>
#include <unordered_map>

#include "base/phase.hpp"
#include "learning/search.hpp"

namespace multilattice {
namespace {

using learning::TermFit;
using learning::TermSearch;

/// Up to this many functions get terms of their own. More share one search, which is far faster.
constexpr std::size_t max_separate_functions = 6;
constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();

/// A channel holds value / 2^exponent - offset. Powers of two change no digit.
struct ChannelScale {
  int exponent = std::numeric_limits<double>::min_exponent;
  double offset = 0;
  double squares = 0;  // Of the values / 2^exponent.
};

/// Multiplies by 2^exponent, which may itself be out of range.
class PowerOfTwo {
 public:
  explicit PowerOfTwo(int exponent)
      : half_(std::ldexp(1.0, exponent / 2)), rest_(std::ldexp(1.0, exponent - exponent / 2)) {}
  double operator()(double value) const { return value * half_ * rest_; }

 private:
  double half_, rest_;
};

/// Where a term is in the result. Several searches may share it, and the first writes its degrees.
struct ResultRow {
  std::size_t row;
  bool is_first;
};

}  // namespace

class SparseSearch::State {
 public:
  State(Torus torus, std::size_t functions, bool is_complex)
      : shared_torus_(std::make_shared<Torus>(std::move(torus))),
        functions_(functions),
        parts_(is_complex ? 2 : 1),
        group_(parts_ * (functions > max_separate_functions ? functions : 1)),
        scales_(parts_ * functions) {
    if (functions == 0) throw std::invalid_argument("there must be a function to search for");
    for (std::size_t first = 0; first < scales_.size(); first += group_) {
      searches_.emplace_back(torus_, group_);
    }
  }

  void require_fitting(const Rank1Lattice& lattice) const {
    if (lattice.generator.size() != torus_.dim() || lattice.size % 2 == 0 ||
        lattice.size > Torus::max_size) {
      throw std::invalid_argument("the lattice must be one of the study's");
    }
  }

  /// False if no row has a value.
  bool take(const Rank1Lattice& lattice, const Samples& values, Team& team) {
    const std::size_t channels = scales_.size();
    require_fitting(lattice);
    if (values.rows != torus_.samples_on(lattice.size) || values.stride() != channels) {
      throw std::invalid_argument(
          "values must have a row per sample of a study's lattice, and a column per function");
    }
    Pile<std::size_t> known;
    known.room(values.rows);
    for (std::size_t row = 0; row < values.rows; ++row) {
      const double* start = values.data + row * channels;
      if (std::all_of(start, start + channels, [](double x) { return std::isfinite(x); }))
        known.push_back(row);
    }
    if (known.size() == 0) return false;
    require_memory(
        (250.0 + 80.0 * static_cast<double>(channels)) * static_cast<double>(known.size()),
        "the search");
    for (std::size_t channel = 0; channel < channels; ++channel)
      adapt_scale(channel, values, known);
    rows_taken_ += known.size();

    Buffer<double> scaled(values.rows * group_);
    if (known.size() < values.rows) std::ranges::fill(scaled, not_a_number);
    for (std::size_t index = 0; index < searches_.size(); ++index) {
      for (std::size_t own = 0; own < group_; ++own) {
        const std::size_t channel = index * group_ + own;
        ChannelScale& scale = scales_[channel];
        const PowerOfTwo scaled_down(-scale.exponent);
        double squares = 0;
        for (const double offset = scale.offset; const std::size_t row : known) {
          const double value = scaled_down(values.data[row * channels + channel]);
          squares += value * value;
          scaled[row * group_ + own] = value - offset;
        }
        scale.squares += squares;
      }
      searches_[index].take(lattice, scaled, floors(index), team);
    }
    return true;
  }

  void refine(Team& team) {
    if (rows_taken_ == 0) return;
    for (TermSearch& search : searches_) search.refine(team);
  }

  void predict(const Rank1Lattice& lattice, double* values, Team& team) const {
    require_fitting(lattice);
    const std::size_t channels = scales_.size();
    for (std::size_t index = 0; index < searches_.size(); ++index)
      searches_[index].predict(lattice, values + index * group_, channels, team);
    for (std::size_t channel = 0; channel < channels; ++channel) {
      const PowerOfTwo scaled_up(scales_[channel].exponent);
      for (std::size_t i = channel; i < torus_.samples_on(lattice.size) * channels; i += channels)
        values[i] = scaled_up(values[i] + scales_[channel].offset);
    }
  }

  [[nodiscard]] std::array<std::size_t, 2> shape_on(const Rank1Lattice& lattice) const {
    require_fitting(lattice);
    return {torus_.samples_on(lattice.size), scales_.size()};
  }

  [[nodiscard]] std::vector<double> errors() const {
    std::vector<double> errors(functions_,
                               rows_taken_ == 0 ? std::numeric_limits<double>::infinity() : 0);
    for (std::size_t index = 0; index < searches_.size(); ++index)
      add_errors(searches_[index].fit(), index, errors);
    return errors;
  }

  SparseFit result(bool polish, Team& team) {
    SparseFit result{.frequencies = {}, .coefficients = {}, .errors = errors()};
    if (rows_taken_ > 0) std::ranges::fill(result.errors, 0);
    std::vector<TermFit> polished;
    polished.reserve(searches_.size());
    std::vector<const TermFit*> fits;
    for (TermSearch& search : searches_) {
      fits.push_back(polish ? &polished.emplace_back(search.polished(team)) : &search.fit());
      add_errors(*fits.back(), fits.size() - 1, result.errors);
    }
    std::size_t rows = 0;
    const std::vector<Buffer<ResultRow>> places = place_terms(fits, rows);
    require_memory(
        static_cast<double>(rows) * static_cast<double>(8 * torus_.dim() + 32 * functions_),
        "the result");
    result.frequencies = Buffer<std::int32_t>(rows * torus_.dim());
    result.coefficients = Buffer<Complex>(rows * functions_);
    for (std::size_t index = 0; index < fits.size(); ++index) {
      const TermFit& fit = *fits[index];
      const std::size_t width = searches_[index].width();
      std::vector<double> units(group_);
      for (std::size_t own = 0; own < group_; ++own)
        units[own] = std::ldexp(1.0, scales_[index * group_ + own].exponent);
      team.for_ranges(fit.terms.size(), 2048, [&](std::size_t begin, std::size_t end, int) {
        for (std::size_t i = begin; i < end; ++i) {
          const auto [row, is_first] = places[index][i];
          if (is_first) begin_rows(fit.terms[i], row, result);
          write_term(fit.terms[i], &fit.unknowns[i * width], units, index, row, result);
        }
      });
    }
    return result;
  }

 private:
  /// Below the values' rounding there is only more rounding to be found.
  [[nodiscard]] std::vector<double> floors(std::size_t index) const {
    std::vector<double> floors(group_);
    for (std::size_t own = 0; own < group_; ++own) {
      const double mean_square =
          scales_[index * group_ + own].squares / static_cast<double>(rows_taken_);
      floors[own] = std::max(0x1p-106 * mean_square, 1e-50);
    }
    return floors;
  }

  void adapt_scale(std::size_t channel, const Samples& values, std::span<const std::size_t> known) {
    ChannelScale& scale = scales_[channel];
    double largest = 0;
    for (const std::size_t row : known)
      largest = std::max(largest, std::fabs(values.data[row * scales_.size() + channel]));
    const int exponent = largest > 0 ? std::ilogb(largest) : scale.exponent;
    if (exponent > scale.exponent) {
      const double factor = std::ldexp(1.0, scale.exponent - exponent);
      scale = {exponent, scale.offset * factor, scale.squares * factor * factor};
      searches_[channel / group_].rescale(channel % group_, factor);
    }
    if (rows_taken_ > 0) return;
    // The median is one of the values, so a constant leaves exact zeros.
    std::vector<double> first;
    first.reserve(known.size());
    for (const std::size_t row : known)
      first.push_back(values.data[row * scales_.size() + channel]);
    const auto middle = first.begin() + std::ssize(first) / 2;
    std::ranges::nth_element(first, middle);
    scale.offset = std::ldexp(*middle, -scale.exponent);
  }

  void add_errors(const TermFit& fit, std::size_t index, std::vector<double>& errors) const {
    for (std::size_t own = 0; own < fit.errors.size(); ++own) {
      const std::size_t channel = index * group_ + own;
      if (scales_[channel].squares == 0) continue;
      double& error = errors[channel / parts_];
      error = std::hypot(error, std::ldexp(std::sqrt(fit.errors[own]), scales_[channel].exponent));
    }
  }

  /// A term has a row, and one for its conjugate if it has a periodic degree.
  [[nodiscard]] std::size_t rows_of(Term term) const { return TermShape(term, torus_).freedoms(); }

  std::vector<Buffer<ResultRow>> place_terms(const std::vector<const TermFit*>& fits,
                                             std::size_t& rows) const {
    std::unordered_map<std::uint64_t, std::size_t> shared;
    const learning::Keys keys(torus_);
    std::vector<Buffer<ResultRow>> all;
    for (const TermFit* fit : fits) {
      Buffer<ResultRow>& places = all.emplace_back(fit->terms.size());
      for (std::size_t i = 0; i < places.size(); ++i) {
        const Term term = fit->terms[i];
        const std::size_t row =
            fits.size() == 1 ? rows : shared.try_emplace(keys(term).hash(), rows).first->second;
        places[i] = {row, row == rows};
        if (row == rows) rows += rows_of(term);
      }
    }
    return all;
  }

  void begin_rows(Term term, std::size_t first, SparseFit& result) const {
    const std::size_t count = rows_of(term);
    std::fill_n(&result.frequencies[first * torus_.dim()], count * torus_.dim(), 0);
    std::fill_n(&result.coefficients[first * functions_], count * functions_, 0);
    for (std::size_t row = first; row < first + count; ++row) {
      for (const Degree degree : term) {
        const bool is_negated = row > first && torus_.is_periodic(degree.axis());
        result.frequencies[row * torus_.dim() + degree.axis()] =
            is_negated ? -degree.value() : degree.value();
      }
    }
  }

  void write_term(Term term, const double* unknowns, std::span<const double> units,
                  std::size_t index, std::size_t row, SparseFit& result) const {
    const TermShape shape(term, torus_);
    double turns = 0;
    bool is_reversed = false;  // Another search may have made the rows, from -k.
    for (const Degree degree : term) {
      if (!torus_.is_periodic(degree.axis())) continue;
      const double shift = degree.value() * torus_.common_shift()[degree.axis()];
      turns -= shift - round_small(shift);
      is_reversed = result.frequencies[row * torus_.dim() + degree.axis()] != degree.value();
    }
    const Complex factor =
        unit_phase(turns) * std::sqrt((shape.is_real ? 1.0 : 0.5) * (1U << shape.mirrored));
    for (std::size_t own = 0; own < group_; ++own) {
      const std::size_t channel = index * group_ + own;
      const ChannelScale& scale = scales_[channel];
      const Complex unknown =
          torus_.is_even() ? unknowns[own] : Complex(unknowns[2 * own], unknowns[2 * own + 1]);
      const Complex value =
          (multiply(unknown, factor) + (term.empty() ? scale.offset : 0)) * units[own];
      const Complex unit = channel % parts_ == 0 ? 1 : Complex(0, 1);
      Complex* out = &result.coefficients[row * functions_ + channel / parts_];
      out[is_reversed ? functions_ : 0] += multiply(unit, value);
      if (!shape.is_real) out[is_reversed ? 0 : functions_] += multiply(unit, std::conj(value));
    }
  }

  std::shared_ptr<const Torus> shared_torus_;  // Shared, since a copy's searches refer to it.
  const Torus& torus_ = *shared_torus_;
  std::size_t functions_, parts_, group_, rows_taken_ = 0;
  std::vector<ChannelScale> scales_;
  std::vector<TermSearch> searches_;
};

SparseSearch::SparseSearch(Torus torus, std::size_t functions, bool is_complex)
    : state_(std::make_unique<State>(std::move(torus), functions, is_complex)) {}

SparseSearch::SparseSearch(const SparseSearch& other)
    : state_(std::make_unique<State>(*other.state_)) {}

SparseSearch::~SparseSearch() = default;

void SparseSearch::add(const Rank1Lattice& lattice, const Samples& values, double* residuals,
                       Team& team) {
  const bool is_news = state_->take(lattice, values, team);
  predict(lattice, residuals, team);
  for (std::size_t first = 0; first < values.rows * values.stride(); first += values.stride()) {
    const std::span row(values.data + first, values.stride());
    const bool has_failed = !std::ranges::all_of(row, [](double x) { return std::isfinite(x); });
    for (std::size_t i = 0; i < row.size(); ++i)
      residuals[first + i] = has_failed ? not_a_number : row[i] - residuals[first + i];
  }
  if (is_news) refine(team);
}

void SparseSearch::take(const Rank1Lattice& lattice, const Samples& values, Team& team) {
  state_->take(lattice, values, team);
}

void SparseSearch::refine(Team& team) { state_->refine(team); }

void SparseSearch::predict(const Rank1Lattice& lattice, double* values, Team& team) {
  state_->predict(lattice, values, team);
}

std::array<std::size_t, 2> SparseSearch::shape_on(const Rank1Lattice& lattice) const {
  return state_->shape_on(lattice);
}

std::vector<double> SparseSearch::errors() const { return state_->errors(); }

SparseFit SparseSearch::result(bool polish, Team& team) { return state_->result(polish, team); }

}  // namespace multilattice
