#include "products/study.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "multilattice/memory.hpp"

namespace multilattice::products {
namespace {

constexpr std::size_t most_samples = std::size_t{1} << 17U;
constexpr std::size_t most_coordinates = std::size_t{1} << 21U;

// New samples are judged in pieces, so that a large lattice takes no more memory than its values.
constexpr std::size_t piece_size = 8192;

// Squares of values up to this many times the unit are far from overflow.
constexpr double widest_range = 0x1p100;

void append(Nodes& nodes, std::size_t kept, const double* turns, std::size_t count) {
  for (std::size_t j = 0; j < nodes.size(); ++j) {
    nodes[j].append(kept, turns + j, count, nodes.size());
  }
}

Nodes nodes_at(const FitState& study, std::span<const double> turns) {
  Nodes nodes;
  for (const AxisNodes& axis : study.nodes) nodes.emplace_back(axis.width() == 2);
  append(nodes, 0, turns.data(), turns.size() / nodes.size());
  return nodes;
}

// The real series of a term's factor, by part. A monomial's coefficient goes to the first variable.
std::vector<Values> factor_parts(const FactorModel& model, const Nodes& nodes, std::size_t parts,
                                 std::size_t term, std::size_t variable) {
  std::vector<Values> factor(parts);
  if (term < model.rank) {
    for (std::size_t part = 0; part < parts; ++part) {
      factor[part] = model.series[(term * nodes.size() + variable) * parts + part].coefficients;
    }
    return factor;
  }
  const Monomial& monomial = model.remainder[term - model.rank];
  const auto own = std::ranges::find(monomial, variable, &Monomial::value_type::first);
  const std::size_t index = own == monomial.end() ? 0 : own->second;
  const std::size_t first = (model.rank * nodes.size() + term - model.rank) * parts;
  for (std::size_t part = 0; part < (variable == 0 ? parts : 1); ++part) {
    factor[part].resize(index + 1);
    factor[part][index] = variable == 0 ? model.series[first + part].coefficients[0] : 1;
  }
  return factor;
}

// Starts an output anew if these values are on another scale altogether.
void adapt_unit(const FitState& study, Output& state, std::span<const double> rows,
                std::size_t output) {
  double largest = 0;
  for (std::size_t first = output * study.parts; first < rows.size(); first += study.width()) {
    for (const double value : rows.subspan(first, study.parts)) {
      if (std::isfinite(value)) largest = std::max(largest, std::fabs(value));
    }
  }
  if (largest > widest_range * state.unit) state = {std::ldexp(1.0, std::ilogb(largest)), {}};
}

}  // namespace

std::size_t FitState::room() const {
  const std::size_t most = std::clamp(most_coordinates / nodes.size(), piece_size, most_samples);
  return most - values.size() / width();
}

FitProblem FitState::problem(const Nodes& at, std::span<const double> rows, std::size_t output,
                             double unit, Labour& labour) const {
  const std::size_t samples = rows.size() / width();
  const std::size_t count = padded(samples);
  FitProblem result{at, labour, parts, Values(count), Values(count * parts)};
  for (std::size_t node = 0; node < samples; ++node) {
    const double* value = &rows[node * width() + output * parts];
    if (!std::isfinite(value[0]) || !std::isfinite(value[parts - 1])) continue;
    result.weights[node] = 1;
    for (std::size_t part = 0; part < parts; ++part) {
      result.target[part * count + node] = value[part] / unit;
    }
  }
  measure(result);
  return result;
}

std::vector<double> predict(const FitState& study, std::span<const double> turns, Team& team) {
  const std::size_t dim = study.nodes.size();
  const std::size_t width = study.width();
  const std::size_t samples = turns.size() / dim;
  if (turns.size() != samples * dim ||
      !std::ranges::all_of(turns, [](double turn) { return std::fabs(turn) < 0x1p40; })) {
    throw std::invalid_argument("each sample needs a turn per variable, finite and below 2^40");
  }
  require_memory(16.0 * static_cast<double>(samples * width), "the values of the products");
  std::vector<double> values(samples * width);
  team.for_ranges(samples, piece_size, [&](std::size_t begin, std::size_t end, int) {
    const Nodes nodes = nodes_at(study, turns.subspan(begin * dim, (end - begin) * dim));
    Labour labour(team);
    const FitProblem zeros = study.problem(nodes, Values((end - begin) * width), 0, 1, labour);
    for (std::size_t m = 0; m < study.outputs.size(); ++m) {
      const Output& output = study.outputs[m];
      const Values rest = residual(zeros, output.search.best().model);
      for (std::size_t node = 0; node < end - begin; ++node) {
        for (std::size_t part = 0; part < study.parts; ++part) {
          values[(begin + node) * width + m * study.parts + part] =
              -rest[part * zeros.count() + node] * output.unit;
        }
      }
    }
  });
  return values;
}

std::vector<double> add_samples(FitState& state, std::span<const double> turns,
                                std::span<const double> values, Team& team) {
  const std::size_t dim = state.nodes.size();
  const std::size_t width = state.width();
  const std::size_t samples = turns.size() / dim;
  std::vector<double> residuals = predict(state, turns, team);
  if (values.size() != residuals.size()) {
    throw std::invalid_argument("each sample needs a value per output");
  }
  for (std::size_t i = 0; i < values.size(); ++i) residuals[i] = values[i] - residuals[i];

  std::vector<Output> outputs = state.outputs;
  const std::size_t judged = std::min(samples, piece_size);
  const Nodes nodes = nodes_at(state, turns.first(judged * dim));
  team.for_each(outputs.size(), [&](std::size_t m, int) {
    Output& output = outputs[m];
    adapt_unit(state, output, values, m);
    if (output.search.best().empty()) return;
    Labour labour(team);
    output.search.validate(
        state.problem(nodes, values.first(judged * width), m, output.unit, labour));
  });

  const std::size_t kept = state.values.size() / width;
  const std::size_t taken = std::min(samples, state.room());
  append(state.nodes, kept, turns.data(), taken);
  state.values.insert(state.values.end(), values.data(), values.data() + taken * width);
  state.outputs = std::move(outputs);
  return residuals;
}

std::vector<Complex> factor_rows(const FitState& study, std::size_t output, std::size_t variable) {
  const Output& state = study.outputs.at(output);
  const AxisNodes& axis = study.nodes.at(variable);
  const std::size_t terms = state.search.best().model.terms();
  std::vector<std::vector<Values>> all;
  std::size_t top = 0;
  for (std::size_t term = 0; term < terms; ++term) {
    all.push_back(
        factor_parts(state.search.best().model, study.nodes, study.parts, term, variable));
    for (const Values& part : all.back()) {
      if (!part.empty()) top = std::max(top, axis.degree(part.size() - 1));
    }
  }
  std::vector<Complex> rows(axis.length(top) * terms);
  const std::size_t middle = axis.width() == 2 ? top : 0;
  for (std::size_t term = 0; term < terms; ++term) {
    for (std::size_t part = 0; part < study.parts; ++part) {
      const Complex unit =
          (part == 0 ? Complex(1) : Complex(0, 1)) * (variable == 0 ? state.unit : 1);
      for (std::size_t i = 0; i < all[term][part].size(); ++i) {
        const double value = all[term][part][i];
        const std::size_t k = axis.degree(i);
        if (axis.width() == 1 || i == 0) {
          rows[(middle + k) * terms + term] += unit * value;
          continue;
        }
        const Complex half = i % 2 == 1 ? Complex(value / 2) : Complex(0, -value / 2);
        rows[(middle + k) * terms + term] += unit * half;
        rows[(middle - k) * terms + term] += unit * std::conj(half);
      }
    }
  }
  return rows;
}

}  // namespace multilattice::products
