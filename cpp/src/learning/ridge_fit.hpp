// Least squares with a ridge for each term, and what its residual says of any other term.
#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <span>
#include <vector>

#include "aliasing/mirror_images.hpp"
#include "learning/spectra.hpp"

namespace multilattice::learning {

/// A set of terms with their unknowns, in the scaling of MirrorImages. The first is the constant.
struct TermFit {
  Terms terms;
  Pile<float> ridges;
  /// By term, by channel (padded to RidgeFit::width), and by part.
  Pile<double> unknowns;
  /// The degrees of freedom that the fit takes from the samples.
  double freedoms = 1;
  /// Per channel, the mean square error by generalised cross-validation.
  std::vector<double> errors;

  /// The share of so many samples' noise that is left in the residual.
  [[nodiscard]] double shrink(double samples) const {
    return std::max(1 - freedoms / samples, 0.05);
  }
};

/// Energies are means over the channels and per real number, in units of the noise in an estimate:
/// the mean square error over the number of samples.
class RidgeFit {
 public:
  static std::unique_ptr<RidgeFit> make(const Torus& torus, std::size_t channels);
  virtual ~RidgeFit() = default;

  /// The reals in one term's unknowns.
  [[nodiscard]] virtual std::size_t width() const = 0;

  /// Takes up the terms of `fit` on `spectra`, and measures its residual.
  virtual void begin(const Spectra& spectra, const TermFit& fit, Team& team) = 0;

  /// Each channel's mean square residual on the last lattice.
  [[nodiscard]] virtual std::vector<double> last_mean_squares() const = 0;

  /// Writes `fit` at the samples of one lattice, to out[row * stride + channel].
  virtual void predict(const Spectra& nodes, const TermFit& fit, double* out, std::size_t stride,
                       Team& team) = 0;

  /// Improves the unknowns until the solver's error is `tolerance` times the residual. Then sets
  /// the errors, which are at least `floors`, and so the units of energy.
  virtual void solve(TermFit& fit, double tolerance, std::span<const double> floors,
                     Team& team) = 0;

  /// For terms of the solved fit: the energy of the estimate that each would have if it were left
  /// out, and the energy of its unknown.
  virtual void observe_own(const TermFit& fit, float* observed, float* energies, Team& team) = 0;

  /// The former for other terms. It may run on every worker at once.
  virtual void observe(const Terms& terms, float* observed, int worker, Team& team) = 0;
};

}  // namespace multilattice::learning
