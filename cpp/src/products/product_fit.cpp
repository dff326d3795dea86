#include "multilattice/product_fit.hpp"

#include <cmath>
#include <stdexcept>

#include "products/study.hpp"

namespace multilattice {

struct ProductFit::State : products::FitState {};

ProductFit::ProductFit(const std::vector<bool>& periodic, std::size_t outputs, bool is_complex)
    : state_(std::make_unique<State>()) {
  if (periodic.empty() || outputs == 0) {
    throw std::invalid_argument("a sum of products needs a variable and an output");
  }
  for (const bool is_periodic : periodic) state_->nodes.emplace_back(is_periodic);
  state_->parts = is_complex ? 2 : 1;
  state_->outputs.resize(outputs);
}

ProductFit::ProductFit(const ProductFit& other) : state_(std::make_unique<State>(*other.state_)) {}
ProductFit::ProductFit(ProductFit&&) noexcept = default;
ProductFit& ProductFit::operator=(ProductFit&&) noexcept = default;
ProductFit::~ProductFit() = default;

std::size_t ProductFit::dim() const { return state_->nodes.size(); }
std::size_t ProductFit::outputs() const { return state_->outputs.size(); }

std::size_t ProductFit::room() const { return state_->room(); }

std::vector<double> ProductFit::add(std::span<const double> turns, std::span<const double> values,
                                    Team& team) {
  return products::add_samples(*state_, turns, values, team);
}

std::vector<double> ProductFit::predict(std::span<const double> turns, Team& team) const {
  return products::predict(*state_, turns, team);
}

void ProductFit::refine(std::span<const Effort> efforts, Team& team) {
  State& state = *state_;
  std::vector<products::Output> refined;
  for (const Effort& effort : efforts) refined.push_back(state.outputs.at(effort.output));
  team.for_each(efforts.size(), [&](std::size_t task, int) {
    const Effort& effort = efforts[task];
    products::Output& output = refined[task];
    if (output.unit == 0) return;
    products::Labour labour(team);
    const products::FitProblem problem =
        state.problem(state.nodes, state.values, effort.output, output.unit, labour);
    if (!(problem.floor > 0)) return;
    const bool is_behind = error(effort.output) > effort.rival;
    output.search.refine(problem, is_behind ? effort.work / 4 : effort.work, effort.remainder);
  });
  for (std::size_t task = 0; task < efforts.size(); ++task) {
    state.outputs[efforts[task].output] = std::move(refined[task]);
  }
}

ProductFit ProductFit::polished(Team& team) const {
  ProductFit copy(*this);
  State& state = *copy.state_;
  team.for_each(outputs(), [&](std::size_t m, int) {
    products::Output& output = state.outputs[m];
    if (output.search.best().empty()) return;
    products::Labour labour(team);
    output.search.polish(state.problem(state.nodes, state.values, m, output.unit, labour));
  });
  return copy;
}

double ProductFit::error(std::size_t output) const {
  const products::Output& state = state_->outputs.at(output);
  if (state.unit == 0) return state_->values.empty() ? products::infinity : 0;
  return state.unit * std::sqrt(static_cast<double>(state_->parts) * state.search.best().error());
}

std::size_t ProductFit::rank(std::size_t output) const {
  return state_->outputs.at(output).search.best().model.terms();
}

std::vector<Complex> ProductFit::factors(std::size_t output, std::size_t variable) const {
  return products::factor_rows(*state_, output, variable);
}

}  // namespace multilattice
