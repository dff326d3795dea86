"""Why a run has not met its tolerance, and what to do about it."""

from __future__ import annotations

import numpy as np

from ..._base.checks import as_columns, root_mean_square
from ..._results.expansion import Expansion
from ..judge.judge import Judge
from ..judge.stopping import Cause, Outcome, stalled_outputs

# An end of a range is named if it holds this share of the estimate, which spikes near it raise too.
# Of 46 fits of functions that are smooth at the ends, none came near it.
SINGULAR_SHARE = 0.1
# An error of this share of the deviation means that the fit explains next to nothing.
UNEXPLAINED_SHARE = 0.7
PLACES, LINES, MOST_VARIABLES = 16, 8, 64
# As a share of the period: a step across the seam, and like ones at the other places.
STEP = 1e-3
STEEPER = 4


def describe_shortfall(judge: Judge, outcome: Outcome) -> str:
    errors = judge.verdict().errors
    error, which = errors[outcome.output], f" of output {outcome.output}" * (len(errors) > 1)
    match outcome.cause:
        case Cause.UNCONFIRMED:
            cause, advice = "max_samples leaves too few fresh points to confirm the error", ""
        case Cause.TAILS:
            cause = "what f does beyond the farthest samples of an unbounded variable is unknown"
            advice = "Truncate that distribution, or loosen the tolerance"
        case Cause.FULL:
            cause, advice = f"the {judge.model} model can take no more runs", 'Use model="auto"'
        case Cause.NOISE:
            cause = f"the error has stopped falling, and f shows noise of about {error:.2g}"
            advice = "More samples would only average the noise: rtol=0 spends max_samples on that"
        case _:
            cause, advice = "the budget of max_samples is spent", _remedy(judge, outcome.output)
    variables, deviation = judge.runs.sequence.variables, judge.spread.deviations[outcome.output]
    if variables.periodic.all() and error > UNEXPLAINED_SHARE * deviation > 0:
        hint = "If f is a sum of a few waves with high frequencies, recover can find them"
        advice = f"{advice}. {hint}" if advice else hint
    state = f"The error{which} is about {error:.2g}, for a tolerance of {outcome.bound:.2g}"
    return ". ".join(filter(None, [f"Not converged: {cause}", state, advice]))


def _remedy(judge: Judge, output: int) -> str:
    verdict = judge.verdict()
    ends = verdict.end_errors[:, :, output]
    if ends.max() > SINGULAR_SHARE * verdict.errors[output]:
        place, side = np.unravel_index(np.argmax(ends), ends.shape)
        advice = (
            f"f seems singular at the {('low', 'high')[side]} end of "
            f"{verdict.expansion.variables.names[place]!r}. A variable in which f is smooth, such "
            "as a logarithm or a root of that one, may do far better"
        )
    elif names := _jumping_variables(verdict.expansion, output):
        advice = (
            f"f seems to jump where the period of {', '.join(map(repr, names))} ends. If it is "
            "not periodic there, give an interval instead"
        )
    elif stalled_outputs(judge)[output]:
        advice = "The error has stopped falling: f may be noisy, or vary too fast for the samples"
    else:
        advice = "Raise max_samples, or loosen the tolerance"
    values = judge.columns[:, output]
    if np.isrealobj(values) and 0 < np.nanquantile(values, 0.05) < np.nanmax(values) / 1e4:
        advice += ". Its values span many decades, so learning log f may do far better"
    return advice


def _jumping_variables(expansion: Expansion, output: int) -> list[str]:
    """Return the variables in which the fit is far steeper where the period ends than elsewhere."""
    variables = expansion.variables
    count = len(variables.free)
    lines = np.random.default_rng(0).random((LINES, count))
    names = []
    for axis in np.flatnonzero(variables.periodic)[:MOST_VARIABLES]:
        quantiles = np.tile(lines, (2, PLACES, 1, 1))
        places = np.arange(PLACES) / PLACES + np.array([[-STEP], [STEP]])
        quantiles[..., axis] = places[..., np.newaxis] % 1
        values = as_columns(expansion.evaluate(variables.draw(quantiles.reshape(-1, count))))
        before, after = values[:, output].reshape(2, PLACES, LINES)
        steps = root_mean_square((after / 2 - before / 2).T)
        # A variable that hardly matters has only noise, whose steps may be uneven too.
        if steps[0] > max(
            STEEPER * steps[1:].max(), STEP * np.ravel(expansion.rough_deviation)[output]
        ):
            names.append(variables.names[variables.free[axis]])
    return names
