#include "products/nodes.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "base/phase.hpp"
#include "base/simd.hpp"

namespace multilattice::products {
namespace {

// Independent recurrences, to hide the latency of a multiply-add.
constexpr std::size_t chains = 4;

// Beyond this length, the detour over a grid is quicker than a recurrence.
std::size_t gridded_length(GridAccuracy precision) {
  return precision == GridAccuracy::full ? 140 : 32;
}

// One step of a three-term recurrence. Two in turn need no copy between registers.
template <class V, std::size_t Count>
void recur(const std::array<V, Count>& twice, const std::array<V, chains>& newer,
           std::array<V, chains>& older) {
  for (std::size_t c = 0; c < chains; ++c) older[c] = twice[c % Count] * newer[c] - older[c];
}

// Adds sum over k = 1 .. degree of terms[(k - 1) stride] p_k, by Clenshaw's recurrence. Here p_k is
// sin k a if `sines` is given. Otherwise it is cos k a, and `out` starts from terms[-1].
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
      if (degree % 2 == 1) last.fill(V{} + terms[(degree - 1) * stride]);
      for (std::size_t k = degree - degree % 2; k > 0; k -= 2) {
        for (V& older : before) older -= terms[(k - 1) * stride];
        recur(twice, last, before);
        for (V& older : last) older -= terms[(k - 2) * stride];
        recur(twice, before, last);
      }
      for (std::size_t c = 0; c < chains; ++c) {
        const std::size_t at = node + c * lanes;
        const V sum = sines != nullptr
                          ? load_vector<V>(&out[at]) + load_vector<V>(sines + at) * last[c]
                          : terms[-1] + (0.5 * twice[c] * last[c] - before[c]);
        store_vector(&out[at], sum);
      }
    }
  });
}

// The transpose of add_series.
void sum_series(std::span<const double> weights, const double* cosines, const double* sines,
                std::size_t degree, double* terms, std::size_t stride) {
  constexpr std::size_t widest = 8;
  Values partial_sums((degree + 1) * widest);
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
      const auto add = [=](std::size_t k, const std::array<V, chains>& values) {
        double* sum = sums + k * lanes;
        store_vector(sum,
                     load_vector<V>(sum) + ((values[0] + values[1]) + (values[2] + values[3])));
      };
      for (std::size_t k = 0; k < degree; k += 2) {
        add(k, last);
        recur(twice, last, before);
        add(k + 1, before);
        recur(twice, before, last);
      }
    }
    for (std::size_t k = 0; k < degree; ++k) {
      terms[k * stride] = 0;
      for (std::size_t lane = 0; lane < lanes; ++lane) terms[k * stride] += sums[k * lanes + lane];
    }
  });
}

// AxisNodes::columns. The cosines, and the sines if `Width` is 2, follow the same three-term
// recurrence.
template <std::size_t Width>
void write_columns(std::span<const double> weights, const double* cosines, const double* sines,
                   std::span<const std::size_t> indices, double* out, std::size_t stride) {
  vectorized([=](auto lanes) {
    using V = Vector<double, lanes>;
    constexpr std::size_t vectors = chains / Width;
    for (std::size_t node = 0; node < weights.size(); node += vectors * lanes) {
      std::array<V, vectors> twice;
      std::array<V, chains> last{};
      std::array<V, chains> before;
      for (std::size_t c = 0; c < vectors; ++c) {
        const std::size_t at = node + c * lanes;
        const V cosine = load_vector<V>(cosines + at);
        twice[c] = 2 * cosine;
        last[c] = load_vector<V>(&weights[at]);
        before[c] = last[c] * cosine;
        if constexpr (Width == 2) before[vectors + c] = -last[c] * load_vector<V>(sines + at);
      }
      std::size_t reached = 0;
      for (std::size_t column = 0; column < indices.size(); ++column) {
        const std::size_t index = indices[column];
        for (; reached < index; reached += Width) {
          recur(twice, last, before);
          std::swap(last, before);
        }
        const bool is_sine = Width == 2 && index > 0 && index == reached;
#pragma GCC unroll 4
        for (std::size_t c = 0; c < vectors; ++c) {
          store_vector(out + column * stride + node + c * lanes,
                       is_sine ? last[chains - vectors + c] : last[c]);
        }
      }
    }
  });
}

}  // namespace

void AxisNodes::append(std::size_t kept, const double* turns, std::size_t count,
                       std::size_t stride) {
  for (Values* array : {&turns_, &cosines_, &sines_}) array->resize(padded(kept + count));
  for (std::size_t node = 0; node < count; ++node) {
    const double turn = turns[node * stride];
    const Complex phase = unit_phase(turn);
    turns_[kept + node] = turn - round_small(turn);
    cosines_[kept + node] = phase.real();
    sines_[kept + node] = phase.imag();
  }
}

AxisNodes AxisNodes::even_grid(std::size_t count) const {
  Values turns(count);
  for (std::size_t node = 0; node < count; ++node) {
    turns[node] = (static_cast<double>(node) + 0.5) / static_cast<double>(count);
  }
  AxisNodes grid(periodic_);
  grid.append(0, turns.data(), count, 1);
  return grid;
}

double AxisNodes::basis(std::size_t index, std::size_t node) const {
  const Complex phase = unit_phase(static_cast<double>(degree(index)) * turns_[node]);
  return periodic_ && index > 0 && index % 2 == 0 ? phase.imag() : phase.real();
}

double AxisNodes::cost(std::size_t length, GridAccuracy precision) const {
  return 6 + 1.5 * static_cast<double>(std::min(length, gridded_length(precision)));
}

void AxisNodes::evaluate(std::span<const double> coefficients, std::span<double> out,
                         GridAccuracy precision) const {
  if (coefficients.size() > gridded_length(precision)) {
    evaluate_by_grid(coefficients, width(), turns_.data(), precision, out);
    return;
  }
  const std::size_t top = degree(coefficients.size() - 1);
  if (top == 0) {
    std::ranges::fill(out, coefficients[0]);
    return;
  }
  add_series(&coefficients[1], width(), top, cosines_.data(), nullptr, out);
  if (periodic_) add_series(&coefficients[2], 2, top, cosines_.data(), sines_.data(), out);
}

void AxisNodes::moments(std::span<const double> weights, std::span<double> out,
                        GridAccuracy precision) const {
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

void AxisNodes::columns(std::span<const double> weights, std::size_t first,
                        std::span<const std::size_t> indices, double* out,
                        std::size_t stride) const {
  if (periodic_) {
    write_columns<2>(weights, &cosines_[first], &sines_[first], indices, out, stride);
  } else {
    write_columns<1>(weights, &cosines_[first], nullptr, indices, out, stride);
  }
}

}  // namespace multilattice::products
