#include "recovery/cell_fit.hpp"

#include <algorithm>
#include <numeric>

#include "base/phase.hpp"
#include "base/simd.hpp"
#include "recovery/tuning.hpp"

namespace multilattice::recovery {
namespace {

constexpr std::size_t terms_per_task = 256;

}  // namespace

CellFit::CellFit(std::span<ResidualCells> rounds, FoundTerms& terms, double least, Team& team)
    : rounds_(rounds), terms_(terms), least_(least), team_(team) {
  std::size_t largest = 0;
  std::size_t width = terms.functions();
  for (const ResidualCells& round : rounds) {
    largest = std::max(largest, round.size());
    width += round.copies();
  }
  // Few terms of a block may share a cell, or their steps would overshoot.
  block_ = std::max<std::size_t>(1, std::min(largest / 16, (std::size_t{1} << 16U) / width));
  for (const ResidualCells& round : rounds) {
    cells_.emplace_back(block_);
    phases_.emplace_back(block_ * round.copies());
  }
  steps_.resize(block_ * terms.functions());
}

void CellFit::locate(std::span<const std::uint32_t> terms, std::size_t begin, std::size_t end) {
  constexpr std::size_t batch = ShiftedLattices::batch;
  const std::size_t dim = rounds_[0].lattices().dim();
  std::vector<std::int64_t> columns(dim * batch);
  for (std::size_t first = begin; first < end; first += batch) {
    const std::size_t count = std::min(batch, end - first);
    for (std::size_t i = 0; i < count; ++i) {
      const std::int32_t* frequency = terms_.frequency(terms[first + i]);
      for (std::size_t j = 0; j < dim; ++j) columns[j * batch + i] = frequency[j];
    }
    for (std::size_t r = 0; r < rounds_.size(); ++r) {
      rounds_[r].lattices().locate(columns.data(), count, &cells_[r][first],
                                   &phases_[r][first * rounds_[r].copies()]);
    }
  }
}

/// change(first, begin, end) writes the steps of the terms first + begin .. first + end - 1 to the
/// places begin .. end - 1. They are then subtracted on every round.
template <class Change>
void CellFit::update(std::span<const std::uint32_t> terms, const Change& change) {
  for (std::size_t first = 0; first < terms.size(); first += block_) {
    const auto block = terms.subspan(first, std::min(block_, terms.size() - first));
    team_.for_ranges(block.size(), terms_per_task, [&](std::size_t begin, std::size_t end, int) {
      locate(block, begin, end);
      change(first, begin, end);
    });
    const std::size_t grain = block.size() > terms_per_task ? 1 : rounds_.size();
    team_.for_ranges(rounds_.size(), grain, [&](std::size_t begin, std::size_t end, int) {
      for (std::size_t r = begin; r < end; ++r) {
        rounds_[r].subtract({cells_[r].data(), block.size()}, phases_[r].data(), steps_.data());
      }
    });
  }
}

void CellFit::subtract_all() {
  const std::vector<std::uint32_t> kept = terms_.kept();
  const std::size_t functions = terms_.functions();
  update(kept, [&](std::size_t first, std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; ++i) {
      std::copy_n(terms_.coefficient(kept[first + i]), functions, &steps_[i * functions]);
    }
  });
}

bool CellFit::peel() {
  bool has_found = false;
  const std::size_t functions = terms_.functions();
  for (ResidualCells& round : rounds_) round.begin_peeling();
  while (std::ranges::any_of(rounds_, &ResidualCells::is_waiting)) {
    // One round at a time, since its cells cannot give the same term twice.
    for (ResidualCells& round : rounds_) {
      for (const Readings& readings : round.read_waiting(least_, team_)) {
        const std::vector<std::uint32_t> found = terms_.enter(readings.frequencies);
        has_found = has_found || !found.empty();
        update(found, [&](std::size_t first, std::size_t begin, std::size_t end) {
          for (std::size_t i = begin; i < end; ++i) {
            const std::uint32_t term = found[first + i];
            for (std::size_t f = 0; f < functions; ++f) {
              steps_[i * functions + f] = readings.coefficients[(first + i) * functions + f];
              terms_.coefficient(term)[f] += steps_[i * functions + f];
            }
            FoundTerms::TermMarks& marks = terms_.marks(term);
            if (marks.trust == Trust::dropped) {
              marks = {Trust::doubtful, readings.is_certain[first + i] != 0};
            }
          }
        });
      }
    }
  }
  for (ResidualCells& round : rounds_) round.end_peeling();
  return has_found;
}

double CellFit::sweep() {
  const std::vector<std::uint32_t> kept = terms_.kept();
  std::vector<double> moves(kept.size());
  update(kept, [&](std::size_t first, std::size_t begin, std::size_t end) {
    std::vector<Complex> seen(rounds_.size() * terms_.functions());
    std::vector<double> precisions(rounds_.size());
    const auto refit_all = [&](auto functions) {
      for (std::size_t i = begin; i < end; ++i) {
        for (std::size_t r = 0; r < rounds_.size(); ++r) {
          rounds_[r].prefetch(cells_[r][std::min(i + 4, end - 1)]);
        }
        moves[first + i] = refit(kept[first + i], i, functions, seen.data(), precisions.data());
      }
    };
    with_count(terms_.functions(),
               [&](auto functions) { vectorized([&] { refit_all(functions); }); });
  });
  return std::accumulate(moves.begin(), moves.end(), 0.0) /
         static_cast<double>(std::max<std::size_t>(1, kept.size()));
}

// Each round sees an error in the coefficient. Its weight is that of least squares while the rest
// of the cell is noise, and falls with whatever else the cell still holds.
template <class Count>
double CellFit::refit(std::uint32_t term, std::size_t place, Count functions, Complex* seen,
                      double* precisions) {
  Complex* step = &steps_[place * functions];
  std::fill_n(step, functions, Complex{});
  double precision = 0;
  for (std::size_t r = 0; r < rounds_.size(); ++r) {
    const ResidualCells& round = rounds_[r];
    const auto copies = static_cast<double>(round.copies());
    const Complex* cell = round.cell(cells_[r][place]);
    const Complex* phases = &phases_[r][place * round.copies()];
    double misfit = 0;
    for (std::size_t f = 0; f < functions; ++f) {
      Complex sum = 0;
      for (std::size_t copy = 0; copy < round.copies(); ++copy) {
        sum += multiply(cell[copy * functions + f], std::conj(phases[copy]));
      }
      const Complex error = seen[r * functions + f] = sum * (1 / copies);
      for (std::size_t copy = 0; copy < round.copies(); ++copy) {
        misfit += std::norm(cell[copy * functions + f] - multiply(error, phases[copy]));
      }
    }
    const bool is_noise = misfit <= (copies - 1) * round.ceiling();
    precisions[r] = copies / (is_noise ? round.floor() : misfit / (copies - 1));
    precision += precisions[r];
    for (std::size_t f = 0; f < functions; ++f) step[f] += precisions[r] * seen[r * functions + f];
  }
  Complex* coefficient = terms_.coefficient(term);
  double move = 0;
  double energy = 0;
  for (std::size_t f = 0; f < functions; ++f) {
    step[f] /= precision;
    move += precision * std::norm(step[f]);
    energy += std::norm(coefficient[f] + step[f]);
  }

  // The evidence is the log-likelihood of the term against none. That of one round is capped, since
  // the cell that gave a wrong frequency agrees with it however wrong it is.
  double evidence = 0;
  for (std::size_t r = 0; r < rounds_.size(); ++r) {
    double gain = 0;
    for (std::size_t f = 0; f < functions; ++f) {
      const Complex error = seen[r * functions + f];
      gain += std::norm(coefficient[f] + error) - std::norm(error - step[f]);
    }
    evidence += std::clamp(precisions[r] * gain, -tuning::most_evidence, tuning::most_evidence);
  }
  FoundTerms::TermMarks& marks = terms_.marks(term);
  const double margin = marks.is_certain ? -tuning::evidence_margin : tuning::evidence_margin;
  marks.trust = evidence > tuning::most_evidence + margin ? Trust::sure : Trust::doubtful;
  if (evidence < tuning::least_evidence || energy <= least_) marks.trust = Trust::dropped;
  for (std::size_t f = 0; f < functions; ++f) {
    if (marks.trust == Trust::dropped) step[f] = -coefficient[f];
    coefficient[f] += step[f];
  }
  return marks.trust == Trust::dropped ? 0 : move;
}

}  // namespace multilattice::recovery
