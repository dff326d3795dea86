#include "products/linear_step.hpp"

#include <algorithm>
#include <numeric>

#include "multilattice/memory.hpp"

#include "products/tuning.hpp"

namespace multilattice::products {
namespace {

// Nodes per panel of the Jacobian, which then stays in the second-level cache.
constexpr std::size_t panel_nodes = 256;

constexpr int most_iterations = 25;

std::vector<std::size_t> best_determined(const std::vector<Unknown>& unknowns,
                                         const FactorModel& model) {
  const std::size_t most = model.dense_size;
  std::vector<std::size_t> places(unknowns.size());
  std::iota(places.begin(), places.end(), 0);
  const bool iterates_well = model.rank == 1 && model.precision == GridAccuracy::rough;
  if (places.size() <= (iterates_well ? most / 2 : most)) return places;
  std::ranges::stable_sort(places, {}, [&](std::size_t place) {
    return unknowns[place].ridge / unknowns[place].curvature;
  });
  // Where iterations are needed anyway, a small block serves, until they have proved slow.
  const std::size_t block = most * most / tuning::largest_dense_size * 2 / 3;
  places.resize(std::min(places.size(), model.rank > 1 ? std::max(block, most / 2) : block));
  std::ranges::sort(places);
  return places;
}

double pass_work(const FitProblem& problem, const FactorModel& model,
                 const std::vector<std::size_t>& lengths) {
  double work = 0;
  for (std::size_t s = 0; s < lengths.size(); ++s) {
    work += 6 + model.axis(problem, s).cost(lengths[s], model.precision);
  }
  return work * static_cast<double>(problem.count());
}

}  // namespace

std::vector<Values> gradients(const FitProblem& problem, const FactorModel& model,
                              const std::vector<Values>& slopes, const Values& rest,
                              const std::vector<std::size_t>& lengths) {
  std::vector<Values> sums(lengths.size());
  problem.labour.for_each(sums.size(), pass_work(problem, model, lengths), [&](std::size_t s) {
    sums[s].resize(lengths[s]);
    if (lengths[s] == 1) sums[s][0] = dot(slopes[s], rest);
    if (lengths[s] <= 1) return;
    Values weights;
    multiply(problem.parts, slopes[s], rest, weights, true);
    model.axis(problem, s)
        .moments(std::span(weights).first(problem.count()), sums[s], model.precision);
  });
  return sums;
}

LinearStep::LinearStep(const FitProblem& problem, const FactorModel& model,
                       const std::vector<Values>& slopes, const std::vector<Unknown>& unknowns)
    : problem_(problem),
      model_(model),
      slopes_(slopes),
      unknowns_(unknowns),
      lengths_(model.series.size()),
      dense_(best_determined(unknowns, model)),
      matrix_(dense_.size()) {
  for (const Unknown& unknown : unknowns) {
    const AxisNodes& axis = model.axis(problem, unknown.series);
    lengths_[unknown.series] = axis.length(axis.degree(unknown.index));
  }
  sum_normal_matrix();
  for (std::size_t column = 0; column < dense_.size(); ++column) {
    matrix_.diagonal(column) += added_diagonal(unknowns[dense_[column]]);
  }
  matrix_.invert();
  const auto size = static_cast<double>(dense_.size());
  problem.labour.count(size * size * (size + 60));
}

double LinearStep::added_diagonal(const Unknown& unknown) const {
  return unknown.ridge + model_.damping * unknown.curvature;
}

void LinearStep::sum_normal_matrix() {
  std::vector<std::size_t> indices;
  std::vector<std::size_t> starts;  // of the columns of one series
  for (std::size_t column = 0; column < dense_.size(); ++column) {
    const Unknown& unknown = unknowns_[dense_[column]];
    if (column == 0 || unknown.series != unknowns_[dense_[column - 1]].series) {
      starts.push_back(column);
    }
    indices.push_back(unknown.index);
  }
  starts.push_back(dense_.size());

  // The padding keeps the columns of a tile out of each other's cache sets.
  constexpr std::size_t stride = panel_nodes + 8;
  auto panel = Buffer<double>::zeros(matrix_.capacity() * stride);
  const std::size_t count = problem_.count();
  const auto size = static_cast<double>(dense_.size());
  for (std::size_t part = 0; part < problem_.parts; ++part) {
    for (std::size_t first = 0; first < count; first += panel_nodes) {
      const std::size_t length = std::min(panel_nodes, count - first);
      const double entries = size * static_cast<double>(length);
      problem_.labour.for_each(starts.size() - 1, 8 * entries, [&](std::size_t group) {
        const std::size_t column = starts[group];
        const std::size_t s = unknowns_[dense_[column]].series;
        model_.axis(problem_, s)
            .columns(std::span(slopes_[s]).subspan(part * count + first, length), first,
                     std::span(indices).subspan(column, starts[group + 1] - column),
                     &panel[column * stride], stride);
      });
      problem_.labour.for_each(matrix_.strips(), entries * size / 2, [&](std::size_t strip) {
        matrix_.add_strip(strip, panel.data(), stride, length);
      });
    }
  }
}

Values LinearStep::project(const Values& rest) const {
  const std::vector<Values> sums = gradients(problem_, model_, slopes_, rest, lengths_);
  Values projected;
  projected.reserve(unknowns_.size());
  for (const Unknown& unknown : unknowns_) projected.push_back(sums[unknown.series][unknown.index]);
  return projected;
}

Values LinearStep::apply(const Values& direction) const {
  std::vector<Values> changes(lengths_.size());
  for (std::size_t s = 0; s < changes.size(); ++s) changes[s].resize(lengths_[s]);
  for (std::size_t place = 0; place < unknowns_.size(); ++place) {
    changes[unknowns_[place].series][unknowns_[place].index] = direction[place];
  }
  const std::size_t count = problem_.count();
  problem_.labour.for_each(
      changes.size(), pass_work(problem_, model_, lengths_), [&](std::size_t s) {
        if (lengths_[s] <= 1) return;
        Values values(count);
        model_.axis(problem_, s).evaluate(changes[s], values, model_.precision);
        changes[s] = std::move(values);
      });
  Values change(problem_.target.size());
  for (std::size_t s = 0; s < changes.size(); ++s) {
    if (lengths_[s] == 1) add_scaled(changes[s][0], slopes_[s], change);
    for (std::size_t first = 0; lengths_[s] > 1 && first < change.size(); first += count) {
      add_product(1, changes[s], std::span(slopes_[s]).subspan(first),
                  std::span(change).subspan(first));
    }
  }
  Values image = project(change);
  for (std::size_t place = 0; place < image.size(); ++place) {
    image[place] += added_diagonal(unknowns_[place]) * direction[place];
  }
  return image;
}

Values LinearStep::precondition(const Values& right_side) const {
  Values solution(right_side.size());
  for (std::size_t place = 0; place < solution.size(); ++place) {
    const Unknown& unknown = unknowns_[place];
    solution[place] = right_side[place] / (unknown.curvature + added_diagonal(unknown));
  }
  Values block(dense_.size());
  for (std::size_t column = 0; column < block.size(); ++column) {
    block[column] = right_side[dense_[column]];
  }
  block = matrix_.solve(block);
  for (std::size_t column = 0; column < block.size(); ++column) {
    solution[dense_[column]] = block[column];
  }
  return solution;
}

Values LinearStep::solve(Values right_side) {
  Values direction = precondition(right_side);
  if (dense_.size() == unknowns_.size()) return direction;

  Values solution(right_side.size());
  double size = dot(right_side, direction);
  const double goal = tuning::iteration_goal * size;
  for (iterations_ = 0; size > goal && iterations_ < most_iterations; ++iterations_) {
    const Values image = apply(direction);
    const double length = size / dot(direction, image);
    add_scaled(length, direction, solution);
    add_scaled(-length, image, right_side);
    Values next = precondition(right_side);
    const double last_size = std::exchange(size, dot(right_side, next));
    add_scaled(size / last_size, direction, next);
    direction = std::move(next);
  }
  return solution;
}

void LinearStep::describe(FactorModel& model) const {
  const auto slack = [&](double used) { return std::max(1 - used / problem_.equations, 0.1); };
  // The variance of each unknown over the noise, without its own prior; 0 outside the block.
  Values spreads(unknowns_.size());
  for (std::size_t column = 0; column < dense_.size(); ++column) {
    const Unknown& unknown = unknowns_[dense_[column]];
    const double precision = 1 / matrix_.inverse_diagonal(column) - unknown.ridge;
    spreads[dense_[column]] = 1 / std::max(precision, 1e-14 * unknown.curvature);
  }
  // The others are taken for random columns, each of which uses up its share of an equation.
  double in_block = 0;
  double outside = 0;
  for (int round = 0; round < 3; ++round) {
    const double block_slack = slack(outside);
    const double all_slack = slack(in_block + outside);
    in_block = outside = 0;
    for (std::size_t place = 0; place < unknowns_.size(); ++place) {
      const Unknown& unknown = unknowns_[place];
      const bool is_dense = spreads[place] > 0;
      const double spread =
          is_dense ? spreads[place] / block_slack : 1 / (unknown.curvature * all_slack);
      const double share = 1 / (1 + unknown.ridge * spread);
      (is_dense ? in_block : outside) += share;
      model.series[unknown.series].shares[unknown.index] = share;
      model.series[unknown.series].inflations[unknown.index] = spread * unknown.curvature;
    }
  }
  model.freedom = in_block + outside;
  double worst = 0;
  for (const std::size_t place : dense_) {
    const Unknown& unknown = unknowns_[place];
    worst = std::max(worst, unknown.curvature / (1 / spreads[place] + unknown.ridge));
  }
  model.precision = worst < tuning::rough_inflation ? GridAccuracy::rough : GridAccuracy::full;
  // With few equations to spare, iterations are slow whatever the block.
  if (iterations_ == most_iterations && model.freedom < 0.35 * problem_.equations) {
    model.dense_size = std::min(2 * model.dense_size, tuning::largest_dense_size);
  }
}

}  // namespace multilattice::products
