"""Deaths and exposure, added up into the cells that a method graduates."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from mortspec.model.arrays import Floats, Ints, Mask, floats, freeze
from mortspec.model.curve import Axis, Curve, Surface, where_defined
from mortspec.model.rates import Conversion, Quantity
from mortspec.model.spans import Span

ExposureKind = Literal["central", "initial"]
AgeBasis = Literal["last", "nearest", "next"]
_OFFSETS: dict[AgeBasis, float] = {"last": 0.0, "nearest": -0.5, "next": -1.0}


@dataclass(frozen=True, eq=False)
class Experience:
    """One entry for each cell, in order of `second` (the duration or year, if any) and then of age.

    `ages` are attained ages as labelled. `crude` is nan in a cell that has no rate. `counts` is false for
    amounts of money that have no variance ratio, to which tests and standard errors for counts do not apply.
    """

    ages: tuple[Span, ...]
    deaths: Floats
    exposure: Floats
    variance_ratio: Floats
    crude: Floats
    kind: ExposureKind
    age_basis: AgeBasis = "last"
    counts: bool = True
    conversion: Conversion = "constant-force"
    axis: Axis | None = None
    second: Floats | None = None

    def __post_init__(self) -> None:
        freeze(self)

    def __len__(self) -> int:
        return len(self.ages)

    @property
    def quantity(self) -> Quantity:
        """What deaths over exposure estimates."""
        return "m" if self.kind == "central" else "q"

    @property
    def offset(self) -> float:
        """The exact age at which a year of age starts, less its label."""
        return _OFFSETS[self.age_basis]

    @cached_property
    def starts(self) -> Floats:
        """The exact age at the start of each cell's year, or of its middle year if it is a group."""
        return floats([span.centre for span in self.ages]) + self.offset

    @cached_property
    def years(self) -> tuple[Floats, Ints]:
        """The exact starting age of every single year in every cell, and the cell that it belongs to."""
        first, last = floats([span.extent for span in self.ages]).reshape(-1, 2).T
        widths = np.rint(last - first + 1).astype(np.int64)
        cell = np.repeat(np.arange(len(self)), widths)
        return first[cell] + self.offset + np.arange(len(cell)) - (np.cumsum(widths) - widths)[cell], cell

    def averaged(self, by_year: Floats) -> Floats:
        """The mean over each cell of values given, along their last axis, for each of `years`."""
        if by_year.shape[-1] == len(self):
            return by_year
        widths = np.bincount(self.years[1])
        return floats(np.add.reduceat(by_year, np.cumsum(widths) - widths, axis=-1) / widths)

    def rates_on(self, rates: Curve | Surface, *, partial: bool = False) -> Floats:
        """The rate that each cell would show on `rates`. With `partial`, nan where they do not reach."""
        if isinstance(rates, Surface):
            assert self.second is not None
            result = np.full(len(self), np.nan)
            for value in np.unique(self.second):
                if value in rates.values or not partial:
                    cells = self.second == value
                    result[cells] = self.only(cells).rates_on(rates.at(value), partial=partial)
            return result
        rate = rates.m if self.kind == "central" else rates.q
        return self.averaged(where_defined(rate, self.years[0]) if partial else rate(self.years[0]))

    def curve(self, rates: ArrayLike) -> Curve:
        """The curve through one rate for each cell, reaching the first and last ages as labelled."""
        x, y = self.starts, floats(rates)
        first, last = self.ages[0].extent[0], self.ages[-1].extent[1]
        if len(x) > 1 and last > x[-1]:
            x, y = np.append(x, last), np.append(y, _continued(x[-2:], y[-2:], last))
        if len(x) > 1 and first + self.offset < x[0]:
            start = first + self.offset
            x, y = np.append(start, x), np.append(_continued(x[1::-1], y[1::-1], start), y)
        return Curve.through(x, y, self.quantity)

    def only(self, cells: Mask) -> Experience:
        return replace(
            self,
            ages=tuple(self.ages[index] for index in np.flatnonzero(cells)),
            deaths=self.deaths[cells],
            exposure=self.exposure[cells],
            variance_ratio=self.variance_ratio[cells],
            crude=self.crude[cells],
            second=None if self.second is None else self.second[cells],
        )


def _continued(x: Floats, y: Floats, age: float) -> float:
    """Carry the ratio of two rates on to `age`, or stay level if either is not positive."""
    return float(y[1] * (y[1] / y[0]) ** ((age - x[1]) / (x[1] - x[0])) if (y > 0).all() else y[1])
