#include "learning/spectra.hpp"

#include <algorithm>
#include <cmath>

#include "learning/tuning.hpp"

namespace multilattice::learning {

Spectrum::Spectrum(const Torus& torus, std::uint64_t size, std::span<const double> values,
                   std::size_t channels, Team& team, std::shared_ptr<Transform> transform)
    : layout_(size, true),
      parts_(torus.is_even() ? 1 : 2),
      samples_(torus.samples_on(size)),
      known_samples_(samples_),
      reals_(channels * cells() * parts_),
      transform_(transform ? std::move(transform) : std::make_shared<Transform>(size)) {
  for (std::size_t row = 0; row < samples_ && channels > 0; ++row) {
    if (!std::isnan(values[row * channels])) continue;
    --known_samples_;
    const auto node = static_cast<std::uint32_t>(row + 1);
    failed_.push_back(node);
    if (torus.is_even()) failed_.push_back(static_cast<std::uint32_t>(size - node));
  }
  Buffer<Complex>& nodes = transform_->values;
  Buffer<Complex> half(cells());
  for (std::size_t channel = 0; channel < channels; ++channel) {
    for (std::size_t node = 1; node <= samples_; ++node) {
      nodes[node] = values[(node - 1) * channels + channel];
      if (torus.is_even()) nodes[size - node] = nodes[node];
    }
    to_cells(half.data(), team);
    double* out = &reals_[channel * cells() * parts_];
    for (std::size_t cell = 0; cell < cells(); ++cell) {
      out[cell * parts_] = half[cell].real();
      if (parts_ == 2) out[2 * cell + 1] = half[cell].imag();
    }
  }
  if (channels > 0 && !has_failures()) transform_.reset();
}

void Spectrum::rescale(std::size_t channel, double factor) {
  double* reals = &reals_[channel * cells() * parts_];
  for (std::size_t i = 0; i < cells() * parts_; ++i) reals[i] *= factor;
}

void Spectrum::to_nodes(Complex* cells, Team& team) const {
  for (std::size_t cell = 1; cell < this->cells(); ++cell) cells[cell] *= 2;
  transform_->fft.to_values(cells, size(), false, transform_->values.data(), 1, team);
}

void Spectrum::to_cells(Complex* cells, Team& team) const {
  for (const std::uint32_t node : failed_) transform_->values[node] = 0;
  const Samples rest{reinterpret_cast<const double*>(&transform_->values[1]), size() - 1, 1, true};
  transform_->fft.to_cells(layout_, {0}, rest, 0, 1 / static_cast<double>(size()), cells, team);
  cells[0].imag(0);
}

void Spectrum::to_samples(Complex* cells, double* out, std::size_t stride, Team& team) const {
  to_nodes(cells, team);
  for (std::size_t row = 0; row < samples_; ++row)
    out[row * stride] = transform_->values[row + 1].real();
}

void Spectrum::mask(Complex* cells, Team& team) const {
  to_nodes(cells, team);
  to_cells(cells, team);
}

std::size_t Spectra::known_samples() const {
  std::size_t count = 0;
  for (const Spectrum& spectrum : spectra) count += spectrum.known_samples();
  return count;
}

std::shared_ptr<Spectrum::Transform> Spectra::transform_of(std::uint64_t size) const {
  const auto same = std::ranges::find(spectra, size, &Spectrum::size);
  return same == spectra.end() ? nullptr : same->transform();
}

void Spectra::put(Rank1Lattice lattice, Spectrum spectrum) {
  const auto same = std::ranges::find(lattices, lattice.size, &Rank1Lattice::size);
  if (same != lattices.end()) {
    spectra[static_cast<std::size_t>(same - lattices.begin())] = std::move(spectrum);
    *same = std::move(lattice);
    return;
  }
  lattices.push_back(std::move(lattice));
  spectra.push_back(std::move(spectrum));
  const double least_share = known_samples() < tuning::lattices_are_many_from
                                 ? tuning::least_lattice_share
                                 : tuning::least_lattice_share_of_many;
  while (static_cast<double>(spectra.front().known_samples()) <
         least_share * static_cast<double>(known_samples())) {
    spectra.erase(spectra.begin());
    lattices.erase(lattices.begin());
  }
}

}  // namespace multilattice::learning
