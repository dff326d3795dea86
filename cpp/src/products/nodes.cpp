#include "products/nodes.hpp"

#include <algorithm>
#include <array>

#include "base/phase.hpp"
#include "base/simd.hpp"

namespace multilattice::products {
namespace {

// Independent recurrences, to hide the latency of a multiply-add.
constexpr std::size_t chains = 4;

// Beyond this length, the detour over a grid is quicker than a recurrence.
std::size_t gridded_length(Precision precision) { return precision == Precision::full ? 140 : 32; }

// Adds sum over k = 1 .. degree of terms[(k - 1) stride] p_k, by Clenshaw's recurrence. Here p_k is
// cos k a, or sin k a if `sines` is given.
void add_series(const double* terms, std::size_t stride, std::size_t degree, const double* cosines,
                const double* sines, std::span<double> out) {
  vectorized([=](auto lanes) {
    using V = Vector<double, lanes>;
    for (std::size_t node = 0; node < out.size(); node += chains * lanes) {
      std::array<V, chains> twice;
      std::array<V, chains> last{};
      std::array<V, chains> before{};
      for (std::size_t c = 0; c < chains; ++c) {
        twice[c] = 2 * load_vector<V>(cosines + node + c * lanes);
      }
      for (std::size_t k = degree; k-- > 0;) {
        const double term = terms[k * stride];
        for (std::size_t c = 0; c < chains; ++c) {
          const V next = twice[c] * last[c] + (term - before[c]);
          before[c] = last[c];
          last[c] = next;
        }
      }
      for (std::size_t c = 0; c < chains; ++c) {
        const std::size_t at = node + c * lanes;
        const V sum = sines != nullptr ? load_vector<V>(sines + at) * last[c]
                                       : 0.5 * twice[c] * last[c] - before[c];
        store_vector(&out[at], load_vector<V>(&out[at]) + sum);
      }
    }
  });
}

// The transpose of add_series.
void sum_series(std::span<const double> weights, const double* cosines, const double* sines,
                std::size_t degree, double* terms, std::size_t stride) {
  constexpr std::size_t widest = 8;
  Values partial_sums(degree * widest);
  vectorized([=, sums = partial_sums.data()](auto lanes) {
    using V = Vector<double, lanes>;
    for (std::size_t node = 0; node < weights.size(); node += chains * lanes) {
      std::array<V, chains> twice;
      std::array<V, chains> last;
      std::array<V, chains> before;
      for (std::size_t c = 0; c < chains; ++c) {
        const std::size_t at = node + c * lanes;
        const V weight = load_vector<V>(&weights[at]);
        twice[c] = 2 * load_vector<V>(cosines + at);
        last[c] = weight * load_vector<V>((sines != nullptr ? sines : cosines) + at);
        before[c] = sines != nullptr ? V{} : weight;
      }
      for (std::size_t k = 0; k < degree; ++k) {
        double* sum = sums + k * lanes;
        store_vector(sum, load_vector<V>(sum) + ((last[0] + last[1]) + (last[2] + last[3])));
        for (std::size_t c = 0; c < chains; ++c) {
          const V next = twice[c] * last[c] - before[c];
          before[c] = last[c];
          last[c] = next;
        }
      }
    }
    for (std::size_t k = 0; k < degree; ++k) {
      terms[k * stride] = 0;
      for (std::size_t lane = 0; lane < lanes; ++lane) terms[k * stride] += sums[k * lanes + lane];
    }
  });
}

}  // namespace

void Axis::append(std::size_t kept, const double* turns, std::size_t count, std::size_t stride) {
  for (Values* array : {&turns_, &cosines_, &sines_}) array->resize(padded(kept + count));
  for (std::size_t node = 0; node < count; ++node) {
    const double turn = turns[node * stride];
    const Complex phase = unit_phase(turn);
    turns_[kept + node] = turn - round_small(turn);
    cosines_[kept + node] = phase.real();
    sines_[kept + node] = phase.imag();
  }
}

double Axis::basis(std::size_t index, std::size_t node) const {
  const Complex phase = unit_phase(static_cast<double>(degree(index)) * turns_[node]);
  return periodic_ && index > 0 && index % 2 == 0 ? phase.imag() : phase.real();
}

double Axis::cost(std::size_t length, Precision precision) const {
  return 6 + 1.5 * static_cast<double>(std::min(length, gridded_length(precision)));
}

void Axis::evaluate(std::span<const double> coefficients, std::span<double> out,
                    Precision precision) const {
  if (coefficients.size() > gridded_length(precision)) {
    evaluate_by_grid(coefficients, width(), turns_.data(), precision, out);
    return;
  }
  std::ranges::fill(out, coefficients[0]);
  const std::size_t top = degree(coefficients.size() - 1);
  if (top == 0) return;
  add_series(&coefficients[1], width(), top, cosines_.data(), nullptr, out);
  if (periodic_) add_series(&coefficients[2], 2, top, cosines_.data(), sines_.data(), out);
}

void Axis::moments(std::span<const double> weights, std::span<double> out,
                   Precision precision) const {
  out[0] = vectorized([=] {
    std::array<double, node_group> sums{};
    for (std::size_t node = 0; node < weights.size(); node += node_group) {
      for (std::size_t lane = 0; lane < node_group; ++lane) sums[lane] += weights[node + lane];
    }
    double total = 0;
    for (const double sum : sums) total += sum;
    return total;
  });
  if (out.size() > gridded_length(precision)) {
    moments_by_grid(weights, width(), turns_.data(), precision, out);
    return;
  }
  const std::size_t top = degree(out.size() - 1);
  if (top == 0) return;
  sum_series(weights, cosines_.data(), nullptr, top, &out[1], width());
  if (periodic_) sum_series(weights, cosines_.data(), sines_.data(), top, &out[2], 2);
}

void Axis::columns(std::span<const double> weights, std::size_t first,
                   std::span<const std::size_t> indices, double* out, std::size_t stride) const {
  vectorized([=, this, cosines = &cosines_[first], sines = &sines_[first]](auto lanes) {
    using V = Vector<double, lanes>;
    constexpr std::size_t pair = 2;
    for (std::size_t node = 0; node < weights.size(); node += pair * lanes) {
      std::array<V, pair> real;
      std::array<V, pair> imag{};
      for (std::size_t c = 0; c < pair; ++c) real[c] = load_vector<V>(&weights[node + c * lanes]);
      std::size_t reached = 0;
      for (std::size_t column = 0; column < indices.size(); ++column) {
        const std::size_t index = indices[column];
        for (; reached < index; reached += width()) {
          for (std::size_t c = 0; c < pair; ++c) {
            const V cosine = load_vector<V>(cosines + node + c * lanes);
            const V sine = load_vector<V>(sines + node + c * lanes);
            const V turned = real[c] * cosine - imag[c] * sine;
            imag[c] = real[c] * sine + imag[c] * cosine;
            real[c] = turned;
          }
        }
        const bool is_sine = periodic_ && index > 0 && index == reached;
        for (std::size_t c = 0; c < pair; ++c) {
          store_vector(out + column * stride + node + c * lanes, is_sine ? imag[c] : real[c]);
        }
      }
    }
  });
}

}  // namespace multilattice::products
