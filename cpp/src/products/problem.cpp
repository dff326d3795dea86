#include "products/problem.hpp"

#include <algorithm>
#include <cmath>

#include "products/dense.hpp"

namespace multilattice::products {

void Labour::for_each(std::size_t tasks, double work,
                      const std::function<void(std::size_t)>& task) {
  // Less work than this is done before another thread could start on it.
  constexpr double shared_work = 2e6;
  count(work);
  if (work > shared_work) {
    team_.for_each(tasks, [&](std::size_t index, int) { task(index); });
    return;
  }
  for (std::size_t index = 0; index < tasks; ++index) task(index);
}

void project_out(const FitProblem& problem, const Values& column, Values& rest) {
  const double norm = dot(column, column) + 1e-300;
  for (std::size_t first = 0; first < rest.size(); first += problem.count()) {
    const auto part = std::span(rest).subspan(first, problem.count());
    add_scaled(-dot(column, part) / norm, column, part);
  }
}

double variance(const FitProblem& problem) {
  Values rest = problem.target;
  project_out(problem, problem.weights, rest);
  return dot(rest, rest) / problem.equations;
}

void measure(FitProblem& problem) {
  const auto known = std::ranges::count_if(problem.weights, [](double w) { return w > 0; });
  problem.equations = static_cast<double>(known) * static_cast<double>(problem.parts);
  problem.floor =
      rounding_level * dot(problem.target, problem.target) / std::max(problem.equations, 1.0);
}

FitProblem first_nodes(const FitProblem& problem, double count) {
  // Failed runs do not count.
  const double wanted = count * problem.rows() / problem.equations;
  const auto all = static_cast<double>(problem.count());
  const std::size_t kept = padded(static_cast<std::size_t>(std::min(wanted, all)));
  FitProblem part{problem.nodes, problem.labour, problem.parts, {}, {}};
  part.weights.assign(problem.weights.data(), problem.weights.data() + kept);
  for (std::size_t first = 0; first < problem.target.size(); first += problem.count()) {
    part.target.insert(part.target.end(), &problem.target[first], &problem.target[first] + kept);
  }
  measure(part);
  return part.floor > 0 ? part : problem;
}

std::optional<Logarithms> logarithms(const FitProblem& problem) {
  const std::size_t count = problem.count();
  Values sizes(count);
  for (std::size_t node = 0; node < count; ++node) {
    const double real = problem.target[node];
    sizes[node] = problem.parts == 1 ? real : std::hypot(real, problem.target[count + node]);
  }
  const auto [lowest, highest] = std::ranges::minmax(sizes);
  const double sign = highest >= -lowest ? 1 : -1;
  const double blur = 10 * std::max(0.0, std::min(highest, -lowest));
  if (blur >= std::max(highest, -lowest)) return std::nullopt;

  FitProblem logs{problem.nodes, problem.labour, 1, Values(count), Values(count)};
  for (std::size_t node = 0; node < count; ++node) {
    const double size = sign * sizes[node];
    if (!(size > std::max(blur / 10, 1e-290))) continue;
    logs.weights[node] = size / (size + blur);
    logs.target[node] = logs.weights[node] * std::log(size);
  }
  problem.labour.count(30 * problem.rows());
  measure(logs);
  logs.floor += rounding_level;
  if (logs.equations < 4) return std::nullopt;
  return Logarithms{std::move(logs), sign};
}

}  // namespace multilattice::products
