// Fitting sums of products of functions of one variable to samples.
#pragma once

#include <cstddef>
#include <limits>
#include <memory>
#include <span>
#include <vector>

#include "multilattice/complex.hpp"
#include "multilattice/team.hpp"

namespace multilattice {

/// For each output, f(t) = sum over terms r of the product over variables j of g_rj(t_j). The
/// coordinates t are turns. A factor is a series in exp(2 pi i k t) if its variable is periodic,
/// and in cos(2 pi k t), k >= 0, otherwise. The rank and the lengths are found from the samples.
///
/// The fit depends on the calls made and on nothing else, the size of the team included. A call
/// that throws changes nothing. Only the first 131,072 samples are kept, and fewer beyond 16
/// variables; later ones still serve to judge the fit.
class ProductFit {
 public:
  /// What `refine` may do for one output.
  struct Effort {
    std::size_t output = 0;
    /// Multiply-adds for the search. What is not used, or is overdrawn, carries over. A poor fit
    /// that new samples hardly improve takes less, and may wait for more of them.
    double work = 0;
    /// The error of another model. While `error` is above it, a quarter of the work is granted.
    double rival = std::numeric_limits<double>::infinity();
    /// Whether a sparse sum may take up what the products leave, as further terms.
    bool remainder = false;
  };

  ProductFit(const std::vector<bool>& periodic, std::size_t outputs, bool is_complex);
  ProductFit(const ProductFit& other);
  ProductFit& operator=(const ProductFit&) = delete;
  ProductFit(ProductFit&&) noexcept;
  ProductFit& operator=(ProductFit&&) noexcept;
  ~ProductFit();

  [[nodiscard]] std::size_t dim() const;
  [[nodiscard]] std::size_t outputs() const;
  /// How many further samples it will keep.
  [[nodiscard]] std::size_t room() const;

  /// Takes in samples: a row of `dim()` turns and a row of `outputs()` values for each. A complex
  /// value is two numbers, and one that is not finite marks a failed run. Returns the values less
  /// the present fit, in the same layout.
  std::vector<double> add(std::span<const double> turns, std::span<const double> values,
                          Team& team);

  /// The present fit at rows of turns, in the layout of the values.
  [[nodiscard]] std::vector<double> predict(std::span<const double> turns, Team& team) const;

  /// Improves the fits of distinct outputs. The fit of an output that was never refined is 0.
  void refine(std::span<const Effort> efforts, Team& team);

  /// A copy that has also taken the last steps, which `refine` leaves to its next call.
  [[nodiscard]] ProductFit polished(Team& team) const;

  /// The root mean square error to expect at new samples: by cross-validation, and raised by as
  /// much as the last samples found that too hopeful. It is infinite while nothing can be said.
  [[nodiscard]] double error(std::size_t output) const;

  /// The number of terms, with those of a remainder.
  [[nodiscard]] std::size_t rank(std::size_t output) const;

  /// One variable's factors, as rows of `rank(output)` coefficients: k = -K .. K if it is periodic,
  /// and k = 0 .. K otherwise.
  [[nodiscard]] std::vector<Complex> factors(std::size_t output, std::size_t variable) const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace multilattice
