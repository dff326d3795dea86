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

using learning::Expansion;
using learning::Search;

/// Up to this many functions get terms of their own. More share one search, which is far faster.
constexpr std::size_t max_separate_functions = 6;
constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();

/// A channel holds value / 2^exponent - offset. Powers of two change no digit.
struct ChannelScale {
  int exponent = std::numeric_limits<double>::min_exponent;
  double offset = 0;
  double squares = 0;  // Of the values / 2^exponent.
};

}  // namespace

class SparseSearch::State {
 public:
  State(Torus torus, std::size_t functions, bool is_complex)
      : torus_(std::move(torus)),
        functions_(functions),
        parts_(is_complex ? 2 : 1),
        group_(parts_ * (functions > max_separate_functions ? functions : 1)),
        scales_(parts_ * functions) {
    if (functions == 0) throw std::invalid_argument("there must be a function to search for");
    for (std::size_t first = 0; first < scales_.size(); first += group_) {
      searches_.push_back(std::make_unique<Search>(torus_, group_));
    }
  }

  void add(const Rank1Lattice& lattice, const Samples& values, double* residuals, Team& team) {
    const std::size_t channels = scales_.size();
    if (lattice.generator.size() != torus_.dim() || lattice.size % 2 == 0 ||
        lattice.size > Torus::max_size || values.rows != torus_.samples_on(lattice.size) ||
        values.stride() != channels) {
      throw std::invalid_argument(
          "values must have a row per sample of a study's lattice, and a column per function");
    }
    std::vector<std::size_t> known;
    for (std::size_t row = 0; row < values.rows; ++row) {
      const double* start = values.data + row * channels;
      if (std::all_of(start, start + channels, [](double x) { return std::isfinite(x); }))
        known.push_back(row);
    }
    std::fill_n(residuals, values.rows * channels, not_a_number);
    if (known.empty()) return;
    require_memory(
        (250.0 + 80.0 * static_cast<double>(channels)) * static_cast<double>(known.size()),
        "the search");
    for (std::size_t channel = 0; channel < channels; ++channel)
      adapt_scale(channel, values, known);
    samples_ += known.size();

    std::vector<double> scaled(values.rows * group_, not_a_number);
    std::vector<double> floors(group_);
    for (std::size_t index = 0; index < searches_.size(); ++index) {
      for (std::size_t own = 0; own < group_; ++own) {
        const std::size_t channel = index * group_ + own;
        ChannelScale& scale = scales_[channel];
        for (const std::size_t row : known) {
          const double value = std::ldexp(values.data[row * channels + channel], -scale.exponent);
          scale.squares += value * value;
          scaled[row * group_ + own] = value - scale.offset;
        }
        // Below the values' rounding there is only more rounding to be found.
        floors[own] = std::max(0x1p-106 * scale.squares / static_cast<double>(samples_), 1e-50);
      }
      searches_[index]->add(lattice, scaled, residuals + index * group_, channels, team);
      searches_[index]->refine(floors, team);
    }
    for (std::size_t i = 0; i < values.rows * channels; ++i) {
      residuals[i] = std::ldexp(residuals[i], scales_[i % channels].exponent);
    }
  }

  [[nodiscard]] std::vector<double> errors() const {
    std::vector<double> errors(functions_,
                               samples_ == 0 ? std::numeric_limits<double>::infinity() : 0);
    for (std::size_t index = 0; index < searches_.size(); ++index)
      add_errors(searches_[index]->fit(), index, errors);
    return errors;
  }

  SparseFit result(bool polish, Team& team) {
    SparseFit result{.frequencies = {}, .coefficients = {}, .errors = errors()};
    if (samples_ > 0) std::ranges::fill(result.errors, 0);
    std::unordered_map<std::uint64_t, std::size_t> rows;  // Only where several searches share them.
    const learning::Keys keys(torus_);
    for (std::size_t index = 0; index < searches_.size(); ++index) {
      const Expansion polished = polish ? searches_[index]->polished(team) : Expansion{};
      const Expansion& fit = polish ? polished : searches_[index]->fit();
      add_errors(fit, index, result.errors);
      require_memory(2.0 * static_cast<double>(fit.terms.size()) *
                         static_cast<double>(8 * torus_.dim() + 32 * functions_),
                     "the result");
      for (std::size_t i = 0; i < fit.terms.size(); ++i) {
        const std::size_t end = result.coefficients.size() / functions_;
        const std::size_t row =
            searches_.size() == 1 ? end
                                  : rows.try_emplace(keys(fit.terms[i]).hash(), end).first->second;
        if (row == end) append_rows(fit.terms[i], result);
        write_term(fit.terms[i], &fit.unknowns[i * searches_[index]->width()], index, row, result);
      }
    }
    return result;
  }

 private:
  void adapt_scale(std::size_t channel, const Samples& values,
                   const std::vector<std::size_t>& known) {
    ChannelScale& scale = scales_[channel];
    double largest = 0;
    for (const std::size_t row : known)
      largest = std::max(largest, std::fabs(values.data[row * scales_.size() + channel]));
    const int exponent = largest > 0 ? std::ilogb(largest) : scale.exponent;
    if (exponent > scale.exponent) {
      const double factor = std::ldexp(1.0, scale.exponent - exponent);
      scale = {exponent, scale.offset * factor, scale.squares * factor * factor};
      searches_[channel / group_]->rescale(channel % group_, factor);
    }
    if (samples_ > 0) return;
    // The median is one of the values, so a constant leaves exact zeros.
    std::vector<double> first;
    first.reserve(known.size());
    for (const std::size_t row : known)
      first.push_back(values.data[row * scales_.size() + channel]);
    const auto middle = first.begin() + std::ssize(first) / 2;
    std::ranges::nth_element(first, middle);
    scale.offset = std::ldexp(*middle, -scale.exponent);
  }

  void add_errors(const Expansion& fit, std::size_t index, std::vector<double>& errors) const {
    for (std::size_t own = 0; own < fit.errors.size(); ++own) {
      const std::size_t channel = index * group_ + own;
      if (scales_[channel].squares == 0) continue;
      double& error = errors[channel / parts_];
      error = std::hypot(error, std::ldexp(std::sqrt(fit.errors[own]), scales_[channel].exponent));
    }
  }

  /// A row for the term, and one for its conjugate if it has a periodic degree.
  void append_rows(Term term, SparseFit& result) const {
    for (int sign = 1; sign >= (TermShape(term, torus_).is_real ? 1 : -1); sign -= 2) {
      const std::size_t start = result.frequencies.size();
      result.frequencies.resize(start + torus_.dim());
      result.coefficients.resize(result.coefficients.size() + functions_);
      for (const Degree degree : term) {
        result.frequencies[start + degree.axis()] =
            degree.value() * (torus_.is_periodic(degree.axis()) ? sign : 1);
      }
    }
  }

  void write_term(Term term, const double* unknowns, std::size_t index, std::size_t row,
                  SparseFit& result) const {
    const TermShape shape(term, torus_);
    double turns = 0;
    bool is_reversed = false;  // Another search may have made the rows, from -k.
    for (const Degree degree : term) {
      if (!torus_.is_periodic(degree.axis())) continue;
      turns -= std::remainder(degree.value() * torus_.common_shift()[degree.axis()], 1);
      is_reversed = result.frequencies[row * torus_.dim() + degree.axis()] != degree.value();
    }
    const Complex factor =
        unit_phase(turns) * std::sqrt(std::ldexp(shape.is_real ? 1.0 : 0.5, shape.mirrored));
    for (std::size_t own = 0; own < group_; ++own) {
      const std::size_t channel = index * group_ + own;
      const ChannelScale& scale = scales_[channel];
      const Complex unknown =
          torus_.is_even() ? unknowns[own] : Complex(unknowns[2 * own], unknowns[2 * own + 1]);
      const Complex value = (multiply(unknown, factor) + (term.empty() ? scale.offset : 0)) *
                            std::ldexp(1.0, scale.exponent);
      const Complex unit = channel % parts_ == 0 ? 1 : Complex(0, 1);
      Complex* out = &result.coefficients[row * functions_ + channel / parts_];
      out[is_reversed ? functions_ : 0] += multiply(unit, value);
      if (!shape.is_real) out[is_reversed ? 0 : functions_] += multiply(unit, std::conj(value));
    }
  }

  Torus torus_;
  std::size_t functions_, parts_, group_, samples_ = 0;
  std::vector<ChannelScale> scales_;
  std::vector<std::unique_ptr<Search>> searches_;
};

SparseSearch::SparseSearch(Torus torus, std::size_t functions, bool is_complex)
    : state_(std::make_unique<State>(std::move(torus), functions, is_complex)) {}

SparseSearch::~SparseSearch() = default;

void SparseSearch::add(const Rank1Lattice& lattice, const Samples& values, double* residuals,
                       Team& team) {
  state_->add(lattice, values, residuals, team);
}

std::vector<double> SparseSearch::errors() const { return state_->errors(); }

SparseFit SparseSearch::result(bool polish, Team& team) { return state_->result(polish, team); }

}  // namespace multilattice
