#include "learning/spectra.hpp"

#include <algorithm>
#include <cmath>

#include "base/tuning.hpp"

namespace multilattice::learning {

template <class Visitor>
void Spectrum::for_samples(Team& team, const Visitor& visit) const {
  team.for_ranges(samples_, tuning::row_grain, [&](std::size_t begin, std::size_t end, int) {
    for (std::size_t row = begin, node = begin * spacing_ % size(); row < end; ++row) {
      node = std::min(node + spacing_, node + spacing_ - size());
      visit(row, node);
    }
  });
}

Spectrum::Spectrum(const Torus& torus, std::uint64_t size, std::span<const double> values,
                   std::size_t channels, Team& team, std::uint64_t spacing)
    : layout_(size, true),
      spacing_(spacing),
      parts_(torus.is_even() ? 1 : 2),
      samples_(torus.samples_on(size)),
      known_samples_(samples_),
      reals_(channels * cells() * parts_),
      masking_(std::make_unique<Transform>()) {
  for (std::size_t row = 0; row < samples_; ++row) {
    if (!std::isnan(values[row * channels])) continue;
    --known_samples_;
    const auto node = static_cast<std::uint32_t>((row + 1) * spacing % size);
    failed_.push_back(node);
    if (torus.is_even()) failed_.push_back(static_cast<std::uint32_t>(size - node));
  }
  Buffer<Complex>& nodes = masking_->values = Buffer<Complex>(size);
  Buffer<Complex> half(cells());
  for (std::size_t channel = 0; channel < channels; ++channel) {
    for_samples(team, [&](std::size_t row, std::size_t node) {
      nodes[node] = values[row * channels + channel];
      if (torus.is_even()) nodes[size - node] = nodes[node];
    });
    to_cells(*masking_, half.data(), team);
    double* out = &reals_[channel * cells() * parts_];
    for (std::size_t cell = 0; cell < cells(); ++cell) {
      out[cell * parts_] = half[cell].real();
      if (parts_ == 2) out[2 * cell + 1] = half[cell].imag();
    }
  }
}

void Spectrum::rescale(std::size_t channel, double factor) {
  double* reals = &reals_[channel * cells() * parts_];
  for (std::size_t i = 0; i < cells() * parts_; ++i) reals[i] *= factor;
}

void Spectrum::to_nodes(Complex* cells, Transform& transform, Team& team) const {
  for (std::size_t cell = 1; cell < this->cells(); ++cell) cells[cell] *= 2;
  transform.fft.to_values(cells, size(), false, transform.values.data(), 1, team);
}

void Spectrum::to_cells(Transform& transform, Complex* cells, Team& team) const {
  for (const std::uint32_t node : failed_) transform.values[node] = 0;
  const Samples rest{reinterpret_cast<const double*>(&transform.values[1]), size() - 1, 1, true};
  transform.fft.to_cells(layout_, {0}, rest, 0, 1 / static_cast<double>(size()), cells, team);
  cells[0].imag(0);
}

void Spectrum::to_samples(Complex* cells, double* out, std::size_t stride, Team& team) const {
  to_nodes(cells, *masking_, team);
  for (const std::uint32_t node : failed_) masking_->values[node] = std::nan("");
  for_samples(team, [&](std::size_t row, std::size_t node) {
    out[row * stride] = masking_->values[node].real();
  });
}

void Spectrum::mask(Complex* cells, Team& team) const {
  to_nodes(cells, *masking_, team);
  to_cells(*masking_, cells, team);
}

std::size_t Spectra::known_samples() const {
  std::size_t count = 0;
  for (const Spectrum& spectrum : spectra) count += spectrum.known_samples();
  return count;
}

void Spectra::drop_smallest() {
  const double least_share = known_samples() < 20'000 ? 0.004 : 0.012;
  while (static_cast<double>(spectra.front().known_samples()) <
         least_share * static_cast<double>(known_samples())) {
    spectra.erase(spectra.begin());
    lattices.erase(lattices.begin());
  }
}

}  // namespace multilattice::learning
