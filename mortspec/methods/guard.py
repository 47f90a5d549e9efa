"""Runs a plugin's code so that a fault in it is reported under the plugin's name."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from numbers import Real

import numpy as np

from mortspec.errors import MortspecError, Place, placed, shortened
from mortspec.methods.kinds import Method
from mortspec.model.arrays import Floats, floats
from mortspec.model.curve import Curve, Surface
from mortspec.model.fit import Fit, Parameter
from mortspec.model.rates import Conversion
from mortspec.model.select import Select
from mortspec.model.spans import Span, first_overlap


def fault(method: Method, what: str) -> MortspecError:
    plugin = method._plugin or type(method).__module__
    return MortspecError(
        f'the method "{method.name}" of plugin "{plugin}" {what}', "report this to the plugin's author"
    )


@contextmanager
def running(method: Method) -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):
            yield
    except MortspecError:
        raise
    except (Exception, SystemExit) as error:
        raise fault(method, f"raised {type(error).__name__}: {shortened(str(error), 300)}") from error


def checked_curve(method: Method, curve: object, conversion: Conversion, place: Place | None = None) -> Curve:
    """The curve, with its function guarded too: it runs long after the method has returned."""
    if not isinstance(curve, Curve):
        raise fault(method, f"returned {type(curve).__name__} where a Curve was due")
    ends = isinstance(curve.first, Real) and isinstance(curve.last, Real) and curve.first <= curve.last
    if curve.quantity not in ("mu", "m", "q") or not ends:
        raise fault(method, "returned a curve with no proper quantity or range of ages")
    _check_fit(method, curve.fit)
    function = curve.function

    def guarded(ages: Floats) -> Floats:
        with running(method):
            rates = floats(function(ages.copy()))
        if rates.shape not in (ages.shape, ()):
            raise fault(method, f"gave {rates.size} rates for {ages.size} ages")
        return rates if rates.shape else np.full(ages.shape, rates)

    def located(ages: Floats) -> Floats:
        assert place is not None
        with placed(place):
            return guarded(ages)

    return replace(curve, function=guarded if place is None else located, conversion=conversion)


def checked_rates(method: Method, rates: object, conversion: Conversion) -> Curve | Surface:
    if not isinstance(rates, Surface):
        return checked_curve(method, rates, conversion)
    if not rates.curves or len(rates.curves) != len(rates.values):
        raise fault(method, f"returned a surface without one curve for each {rates.axis}")
    _check_fit(method, rates.fit)
    return replace(rates, curves=tuple(checked_curve(method, curve, conversion) for curve in rates.curves))


def checked_select(method: Method, select: object, period: int) -> Select:
    if not isinstance(select, Select):
        raise fault(method, f"returned {type(select).__name__} where a Select was due")
    ages = select.issue_ages
    if (
        not ages
        or not all(isinstance(age, Span) for age in ages)
        or list(ages) != sorted(set(ages))
        or first_overlap(ages)
    ):
        raise fault(method, "returned issue ages that are not Spans in rising order")
    if not isinstance(select.q, np.ndarray) or select.q.shape != (len(ages), period):
        raise fault(method, "did not return an array with a rate for each issue age and duration")
    _check_fit(method, select.fit)
    return select


def _check_fit(method: Method, fit: object) -> None:
    if fit is None:
        return
    with running(method):
        if not isinstance(fit, Fit) or not all(isinstance(p, Parameter) for p in fit.parameters.values()):
            raise fault(method, "returned a fit that is not a Fit of Parameters")
        if not np.isfinite([fit.edf, *fit.smoothing, *(p.value for p in fit.parameters.values())]).all():
            raise fault(method, "returned a fit whose figures are not all numbers")
