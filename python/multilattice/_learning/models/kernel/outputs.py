"""From the outputs to the components that the members fit, and the scale that leads back."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np

from ...._axes.quantiles import Floats
from ...._results.kernel_sums import KernelSum
from ...._results.scale import Scale
from . import tuning
from .members import Target
from .race import Field, Race, blend


@dataclass(frozen=True)
class SeparateOutputs:
    """A few quantities, each a component: its values or their logarithms, by the evidence."""

    fields: list[Field] = field(default_factory=list)
    error: float = 1.0  # What the fit misses of runs left out, as a share of the deviation

    def fitted(
        self, race: Race, values: Floats, is_real: bool
    ) -> tuple[SeparateOutputs, list[KernelSum], Scale]:
        scales, targets = [], []
        for column in values.T[:, :, np.newaxis]:
            has_one_sign = is_real and ((column > 0).all() or (column < 0).all())
            own: dict[Hashable, Target] = {}
            by_name: dict[Hashable, Scale] = {}
            for power in (1.0, 0.0)[: 1 + has_one_sign]:
                levels, scale = on_scale(column, power)
                size = float(np.sqrt(np.mean(levels**2))) or 1.0
                # The Jacobian, so that each loss is that of the values themselves
                penalty = len(levels) * (np.log(size) + (power == 0) * scale.offsets[0])
                for place, centres in enumerate(race.centres):
                    own[power, place] = Target(centres, levels[:, 0] / size, penalty)
                    by_name[power, place] = scale._replace(loadings=np.array([[size]]))
            scales.append(by_name)
            targets.append(own)
        fields = race.run(targets, self.fields or [[] for _ in targets])
        names, members, misses = zip(*map(blend, fields), strict=True)
        sums = [m.as_sum(place, share) for place, own in enumerate(members) for m, share in own]
        scale = Scale.side_by_side([own[name] for own, name in zip(scales, names, strict=True)])
        errors = np.std(misses, axis=1)
        # The poorer a fit of a logarithm, the less it may rise above the runs.
        trust = np.clip(np.log10(tuning.POOR / (errors + 1e-300)) / tuning.TRUSTED_DIGITS, 0, 1)
        peaks = np.log(np.maximum((values / scale.units).max(axis=0), 1e-300))
        tops = peaks + (scale.tops - peaks) * trust
        scale = scale._replace(tops=np.where(scale.powers == 0, tops, scale.tops))
        return SeparateOutputs(fields, float(errors.max())), sums, scale


@dataclass(frozen=True)
class PrincipalComponents:
    """Many outputs, through the principal components of a power of their values."""

    fields: list[Field] = field(default_factory=list)
    error: float = 1.0
    power: float = 1.0

    def fitted(
        self, race: Race, values: Floats, is_real: bool
    ) -> tuple[PrincipalComponents, list[KernelSum], Scale]:
        has_one_sign = is_real and ((values >= 0).all(axis=0) | (values <= 0).all(axis=0)).all()
        powers = (tuning.POWERS if race.is_open else (self.power,)) if has_one_sign else (1.0,)
        units = _common_units(values)
        options = {power: self._components(values, power, units) for power in powers}

        spread = np.sqrt(len(values) * np.var(values / units, axis=0).sum()) + 1e-300

        def error(components: Floats, scale: Scale, misses: Floats) -> float:
            left = (scale.values(components - misses) - values) / units
            return float(np.linalg.norm(left) / spread)

        def trial(power: float) -> float:
            components, scale = options[power]
            fits = race.screened([Target(race.centres[-1], c.copy()) for c in components.T])
            return error(
                components, scale, np.reshape([m.left_out for m in fits], components.T.shape).T
            )

        power = min(powers, key=trial) if len(powers) > 1 else powers[0]
        components, scale = options[power]
        targets: list[dict[Hashable, Target]] = [
            {place: Target(centres, column.copy()) for place, centres in enumerate(race.centres)}
            for column in components.T
        ]
        fields = race.run(targets, (self.fields + [[]] * len(targets))[: len(targets)])
        blends = [blend(one) for one in fields]
        sums = [m.as_sum(place, s) for place, (_, own, _) in enumerate(blends) for m, s in own]
        misses = np.reshape([left for _, _, left in blends], components.T.shape).T
        return PrincipalComponents(fields, error(components, scale, misses), power), sums, scale

    def _components(self, values: Floats, power: float, units: Floats) -> tuple[Floats, Scale]:
        """Return so many that the others hold much less than the last fit's error."""
        levels, scale = on_scale(values, power)
        # A column counts halfway by what a change of its level does to its values.
        rates = np.sqrt(np.mean(np.abs(levels + scale.offsets) ** (1 / power - 1), axis=0))
        weights = np.abs(scale.units) / units * rates
        weighted = levels * weights
        energies, vectors = np.linalg.eigh(weighted @ weighted.T)
        allowed = max(tuning.DROPPED_SHARE * min(self.error, 0.05), 1e-7) ** 2 * energies.sum()
        count = min(np.count_nonzero(np.cumsum(energies) > allowed), tuning.MOST_COMPONENTS)
        components = vectors[:, ::-1][:, :count] * np.sqrt(len(values))
        return components, scale._replace(loadings=components.T @ levels / len(values))


def on_scale(values: Floats, power: float) -> tuple[Floats, Scale]:
    """Return a power of each column, or its logarithm, less the mean. The scale has no loadings."""
    peaks = np.take_along_axis(values, np.abs(values).argmax(axis=0)[np.newaxis], 0)[0]
    units = np.copysign(np.ldexp(1.0, np.frexp(peaks)[1] - 1), peaks)
    sizes = values / units
    levels = sizes**power if power else np.log(np.maximum(sizes, 1e-300))
    offsets = levels[0] + (levels - levels[0]).mean(axis=0)
    # Undoing a power magnifies an overshoot, so that is limited.
    tops = levels.max(axis=0) + 2 * (levels.max(axis=0) - np.median(levels, axis=0))
    tops = np.full(len(units), np.finfo(float).max) if power == 1 else np.nextafter(tops, np.inf)
    powers = np.full(len(units), power)
    return levels - offsets, Scale(offsets, units, powers, tops, np.empty((0, len(units))))


def _common_units(values: Floats) -> Floats:
    """Neighbours in a series or a field vary alike, and share a unit. Others have their own."""
    ranges = np.ptp(values / 2, axis=0)
    logs = np.log2(ranges[ranges > 0])
    if len(logs) < 2 or np.quantile(np.abs(np.diff(logs)), 0.75) < 1:
        return np.full(len(ranges), ranges.max() or 1.0)
    return np.asarray(np.where(ranges > 0, ranges, np.maximum(np.abs(values[0]), 1e-300)))
