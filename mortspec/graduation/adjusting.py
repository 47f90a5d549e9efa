"""Applies a list of adjustments, and records what each one changed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mortspec.errors import Key, MortspecError, Place, placed
from mortspec.methods.context import Context
from mortspec.methods.guard import checked_curve, running
from mortspec.methods.kinds import Adjustment, Method
from mortspec.model.arrays import Floats, Mask
from mortspec.model.curve import Curve, Surface
from mortspec.model.life import Life
from mortspec.model.sheet import Sheet, Value
from mortspec.spec.source import Source


@dataclass(frozen=True)
class Effect:
    """The complete expectation of life at one age, before and after a step."""

    age: int
    before: float
    after: float


@dataclass(frozen=True)
class Step:
    """`changes` has a row for each cell that the adjustment moved, with q before and after."""

    adjustment: Adjustment
    changes: Sheet
    effects: tuple[Effect, ...] = ()
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Chain:
    """The adjustments that a spec lists at `section`."""

    adjustments: Sequence[Adjustment]
    source: Source
    section: Key

    def apply(self, index: int, curve: Curve, context: Context) -> Curve:
        adjustment, key = self.adjustments[index], (*self.section, index)
        with self.source.locating(*key), running(adjustment):
            if context.duration is None:
                if adjustment.durations or adjustment.issue_ages:
                    raise MortspecError("these rates have no durations or issue ages", "use [[select.adjustments]]")
            elif adjustment.durations and not adjustment.durations[0] <= context.duration <= adjustment.durations[1]:
                return curve
            result = checked_curve(
                adjustment, adjustment.apply(curve, context), context._conversion, self.source.place(key)
            )
            if adjustment.issue_ages and context.duration is not None:
                first, last = adjustment.issue_ages
                return curve.spliced(result, (first + context.duration, last + context.duration))
            return result

    def stages(self, rates: Curve | Surface, context: Context) -> list[Curve | Surface]:
        """The rates as the formula gave them, and after each adjustment."""
        stages = [rates]
        for index in range(len(self.adjustments)):
            if isinstance(rates, Curve):
                rates = self.apply(index, replace(rates, fit=None), context)
            else:
                lines = [
                    replace(context, duration=v) if rates.axis == "duration" else replace(context, year=v)
                    for v in rates.values
                ]
                curves = (self.apply(index, curve, line) for curve, line in zip(rates.curves, lines, strict=True))
                rates = Surface(rates.axis, rates.values, tuple(curves))
            stages.append(rates)
        return stages

    def refuse_impossible(
        self, stages: Sequence[Floats], wanted: Mask, cell: Callable[[int], str], origin: Method, place: Place
    ) -> None:
        """A rate outside 0 to 1 is laid to the step from which it has been so."""
        bad = [~((q >= 0) & (q <= 1)).ravel() & wanted.ravel() for q in stages]
        if not bad[-1].any():
            return
        index = int(np.argmax(bad[-1]))
        stage = len(stages) - 1
        while (
            stage
            and bad[stage - 1][index]
            and not (np.isnan(stages[stage - 1].flat[index]) > np.isnan(stages[stage].flat[index]))
        ):
            stage -= 1
        method = self.adjustments[stage - 1] if stage else origin
        step = f"adjustment {stage} ({method.name})" if stage else f"the {method.kind} method {method.name}"
        plugin = "" if method._plugin in ("", "mortspec_methods") else f' of plugin "{method._plugin}"'
        with placed(self.source.place((*self.section, stage - 1)) if stage else place):
            raise MortspecError(
                f"{step}{plugin} gives q = {stages[stage].flat[index]:.6g} at {cell(index)}, outside 0 to 1",
                "change that step, keep the table to other ages, or replace those ages with a later adjustment",
            )


def changes(keys: dict[str, list[Value]], before: Floats, after: Floats) -> Sheet:
    moved = ~np.isclose(before, after, rtol=1e-9, atol=0, equal_nan=True).ravel()
    return Sheet.of(keys, {"before": before, "after": after}).only(np.flatnonzero(moved).tolist())


def effects(ages: Floats, before: Floats, after: Floats) -> tuple[Effect, ...]:
    """At the first age that both sets of rates have, and at 65. Each is closed where its own rates stop."""
    shared = ages[(before >= 0) & (before <= 1) & (after >= 0) & (after <= 1)]

    def expectation(q: Floats, age: float) -> float:
        q = q[ages >= age]
        valid = np.append((q >= 0) & (q <= 1), False)
        return float(Life(int(age), q[: np.argmin(valid)]).e[0])

    chosen = sorted({*shared[:1].tolist(), *shared[shared == 65].tolist()})
    return tuple(Effect(int(age), expectation(before, age), expectation(after, age)) for age in chosen)
