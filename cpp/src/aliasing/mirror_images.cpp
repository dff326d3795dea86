#include "aliasing/mirror_images.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <numeric>
#include <utility>

#include "base/simd.hpp"

namespace multilattice {
namespace {

using FourReals = Vector<double, 4>;
using FourInts = Vector<std::int32_t, 4>;
using FourCodes = Vector<Code, 4>;

FourCodes lesser(FourCodes a, FourCodes b) { return a < b ? a : b; }

/// Arithmetic modulo the sizes of four lattices.
class FourModuli {
 public:
  FourModuli(const double* sizes, const double* inverses)
      : reals_(load_vector<FourReals>(sizes)),
        inverses_(load_vector<FourReals>(inverses)),
        sizes_(as_codes(reals_)) {}

  /// For whole numbers below 2^52.
  [[nodiscard]] FourCodes reduce(FourReals value) const {
    constexpr double magic = 0x1.8p52;
    const FourCodes rest = as_codes(value - ((value * inverses_ + magic) - magic) * reals_);
    return lesser(rest, rest + sizes_);
  }
  [[nodiscard]] FourCodes add(FourCodes a, FourCodes b) const {
    return lesser(a + b, a + b - sizes_);
  }
  [[nodiscard]] FourCodes code(FourCodes residue) const {
    return lesser(2 * residue, 2 * (sizes_ - residue) + 1);
  }

 private:
  static FourCodes as_codes(FourReals value) {
    return __builtin_convertvector(__builtin_convertvector(value, FourInts), FourCodes);
  }
  FourReals reals_, inverses_;
  FourCodes sizes_;
};

constexpr auto powers_of_root_half = [] {
  std::array<double, max_mirrored_order + 2> powers{};
  for (unsigned i = 0; i < powers.size(); ++i)
    powers[i] = (i % 2 == 0 ? 1 : std::numbers::sqrt2 / 2) / (1U << (i / 2));
  return powers;
}();

double image_factor(Term term, const TermShape& shape) {
  // The constant is its own conjugate, so its cell counts it twice.
  return term.empty() ? 0.5 : powers_of_root_half[shape.mirrored + (shape.is_real ? 0U : 1U)];
}

}  // namespace

LatticeLanes::LatticeLanes(const Torus& torus, std::span<const Rank1Lattice> lattices)
    : torus_(torus),
      count_(lattices.size()),
      sizes_(ceil_div(count_, width) * width, 1),
      inverse_sizes_(sizes_),
      generators_(sizes_.size() * torus.dim()),
      offsets_(generators_.size()) {
  for (std::size_t part = 0; part < count_; ++part) {
    sizes_[part] = static_cast<double>(lattices[part].size);
    inverse_sizes_[part] = 1 / sizes_[part];
    for (std::size_t axis = 0; axis < torus.dim(); ++axis) {
      const std::size_t at = (part / width * torus.dim() + axis) * width + part % width;
      generators_[at] = static_cast<double>(lattices[part].generator[axis]);
      offsets_[at] = torus.offset(lattices[part].size, axis);
    }
  }
}

std::size_t MirrorImages::grain() const {
  const std::size_t codes_per_term = ceil_div(system_.unknowns * system_.parts.size(), terms());
  const std::size_t usual = ceil_div(tuning::row_grain, codes_per_term);
  return 32 * ceil_div(std::clamp(terms() / 16, usual / 4, usual) + 1, 32);
}

void MirrorImages::lay_out(const Terms& terms, std::size_t offset, const Torus& torus, Team& team) {
  constexpr std::size_t grain = tuning::row_grain / 4;
  const std::size_t count = shapes_.size();
  std::vector<std::uint32_t> starts(ceil_div(count, grain) + 1);
  team.for_ranges(count, grain, [&](std::size_t begin, std::size_t end, int) {
    std::uint32_t images = 0;
    for (std::size_t i = begin; i < end; ++i) {
      const TermShape shape(terms[offset + i], torus);
      shapes_[i] = shape;
      factors_[i] = image_factor(terms[offset + i], shape);
      first_images_[i] = std::exchange(images, images + shape.images());
    }
    starts[begin / grain + 1] = images;
  });
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  team.for_ranges(count, 16 * grain, [&](std::size_t begin, std::size_t end, int) {
    for (std::size_t i = std::max(begin, grain); i < end; ++i)
      first_images_[i] += starts[i / grain];
  });
  system_.unknowns = first_images_[count] = starts.back();
}

void MirrorImages::assign(const Terms& terms, std::size_t begin, std::size_t end,
                          const LatticeLanes& lattices, Team& team) {
  const Torus& torus = lattices.torus();
  shapes_.reset(end - begin);
  factors_.reset(end - begin);
  first_images_.reset(end - begin + 1);
  lay_out(terms, begin, torus, team);
  while (system_.parts.size() > lattices.count_) system_.parts.pop_back();
  for (std::size_t part = 0; part < lattices.count_; ++part) {
    const CellLayout layout(static_cast<std::uint64_t>(lattices.sizes_[part]), true);
    if (part == system_.parts.size()) system_.parts.push_back({layout, {}});
    system_.parts[part].layout = layout;
    Buffer<Code>& codes = system_.parts[part].codes;
    const std::size_t needed = system_.unknowns + tuning::prefetch_distance;
    if (codes.size() < needed) codes.reserve(needed + needed / 8);
    std::fill_n(&codes[system_.unknowns], tuning::prefetch_distance, 0);
  }
  if (begin == end) return;
  team.for_ranges(end - begin, grain(), [&](std::size_t first, std::size_t last, int) {
    if (torus.is_even()) {
      write_codes<false>(terms, begin, first, last, lattices);
    } else {
      write_codes<true>(terms, begin, first, last, lattices);
    }
  });
}

// Each mirrored axis doubles the images: the second half has its degree negated.
template <bool Turns>
void MirrorImages::write_codes(const Terms& terms, std::size_t offset, std::size_t begin,
                               std::size_t end, const LatticeLanes& lattices) {
  constexpr std::size_t width = LatticeLanes::width;
  const Torus& torus = lattices.torus();
  for (std::size_t first = 0; first < lattices.count_; first += width) {
    // Lanes past the last lattice write first, to a place that it then overwrites.
    std::array<Code*, width> targets{};
    for (std::size_t lane = 0; lane < width; ++lane) {
      targets[lane] = system_.parts[std::min(first + lane, lattices.count_ - 1)].codes.data();
    }
    vectorized([&, targets, generators = &lattices.generators_[first * torus.dim()],
                offsets = &lattices.offsets_[first * torus.dim()]] {
      const FourModuli moduli(&lattices.sizes_[first], &lattices.inverse_sizes_[first]);
      const auto product = [=](Degree degree) {
        return degree.value() * load_vector<FourReals>(generators + degree.axis() * width);
      };
      const auto turn = [=](Degree degree) {
        return static_cast<Code>(degree.value()) *
               load_vector<FourCodes>(offsets + degree.axis() * width);
      };
      std::array<FourCodes, std::size_t{1} << max_mirrored_order> turns;     // NOLINT(*-init)
      std::array<FourCodes, std::size_t{1} << max_mirrored_order> residues;  // NOLINT(*-init)
      for (std::size_t index = begin; index < end; ++index) {
        const Term term = terms[offset + index];
        const std::size_t start = first_images_[index];
        const std::size_t images = first_images_[index + 1] - start;
        FourReals sum{};
        FourCodes turned{};
        for (const Degree degree : term) {
          sum += product(degree);
          turned += turn(degree);
        }
        turns[0] = turned;
        residues[0] = moduli.reduce(sum);
        for (std::size_t count = 1, at = 0; count < images; ++at) {
          if (torus.is_periodic(term[at].axis())) continue;
          const FourCodes step = moduli.reduce(-2 * product(term[at]));
          for (std::size_t i = 0; i < count; ++i)
            residues[count + i] = moduli.add(residues[i], step);
          for (std::size_t i = 0; Turns && i < count; ++i)
            turns[count + i] = turns[i] - 2 * turn(term[at]);
          count *= 2;
        }
        for (std::size_t i = 0; i < images; ++i) {
          const FourCodes code = moduli.code(residues[i]);
          const FourCodes codes =
              Turns ? code << 4 | (turns[i] & 15) : (code & ~1U) | (turns[0] >> 3 & 1);
          for (std::size_t lane = 1; lane <= width; ++lane)
            targets[width - lane][start + i] = codes[width - lane];
        }
      }
    });
  }
}

}  // namespace multilattice
