"""Fleets of two kinds of unit: a defective fraction among units that never fail, and a mixture of two Weibulls."""

import math
from dataclasses import replace

import numpy as np

from analytics.columns import Floats
from analytics.errors import AnalysisError
from analytics.models.autodiff import Jet
from analytics.models.distributions.family import Edge, Family, Parameters, Reported, Terms
from analytics.models.distributions.hazard_families import shares
from analytics.models.distributions.location_scale import WEIBULL
from analytics.models.likelihood import Sample
from analytics.models.maximiser import Maximum

# A component can collapse on to one age and make the likelihood as high as it likes. Bounding the ratio of the shapes
# prevents that, and peaks on the bound, or of a component with hardly any failures, are discarded as spurious.
GREATEST_SHAPE_RATIO = 30.0
LEAST_FAILURES = 3.0


class DefectiveWeibull(Family):
    """F = fraction times a Weibull's F: the other units never fail in this way."""

    title = "defective Weibull"
    corrected = True
    edges = (Edge({2: 0.0}, "the defective fraction is 1, and the fit is the plain Weibull", {"fraction": 1}),)

    def starts(self, sample: Sample) -> list[list[float]]:
        y, count = sample.failures()
        shape = 1.28 / max(math.sqrt(count @ y**2 / count.sum()), 1e-9 if len(sample.exact.count) else 1.0)
        failed = min(count.sum() / (count.sum() + sample.right.count.sum()), 0.9)
        early = [[0.58 + later, math.log(shape), math.acos(math.sqrt(failed))] for later in (0, 1)]
        return [[*WEIBULL.starts(sample)[0], 0.2], *early]

    def unfold(self, coordinates: Parameters) -> Parameters:
        return [*coordinates[:2], *shares(coordinates[2])]

    def terms(self, parameters: Parameters, origin: float) -> Terms:
        odds = parameters[2].log() - parameters[3].log()
        return {**weibull_terms(parameters[:2], origin), "fraction": (odds, "logit")}

    def log_cdf(self, parameters: Parameters, y: Floats) -> Jet:
        return WEIBULL.log_cdf(parameters[:2], y) + parameters[2].log()

    def log_density(self, parameters: Parameters, y: Floats) -> Jet:
        return WEIBULL.log_density(parameters[:2], y) + parameters[2].log()

    def log_hazard(self, parameters: Parameters, y: Floats) -> Jet:
        return self.log_density(parameters, y) - self.log_survival(parameters, y)

    def log_survival(self, parameters: Parameters, y: Floats) -> Jet:
        failed, (defective, sound) = self.log_cdf(parameters, y), parameters[2:]
        working = WEIBULL.log_survival(parameters[:2], y) + defective.log()
        late = (sound + working.exp()).log().where(working.value > -300, sound.log().where(sound.value > 0, working))
        return failed.log_complement().where(failed.value < -1, late)

    def finite(self, share: float, terms: Reported) -> tuple[bool, bool]:
        fraction = terms()["fraction"]
        return fraction.value == 1 or share < fraction.value, share < fraction.lower

    def life(self, parameters: Parameters, share: float) -> Jet:
        z = (-(parameters[2].reciprocal() * -share).log1p()).log()
        return (parameters[0] + z) * (-parameters[1]).exp()

    def mean(self, parameters: Parameters) -> Jet:
        """That of the defective units, which is the fleet's if all are defective, and otherwise a lower bound."""
        return WEIBULL.mean(parameters[:2])

    def log_residual_life(self, parameters: Parameters, y: float) -> Jet:
        return WEIBULL.log_residual_life(parameters[:2], y)


class WeibullMixture(Family):
    """The coordinates are two offsets, the mean log shape, an angle that parts the shapes, and the log odds."""

    title = "Weibull mixture"
    corrected = True

    def starts(self, sample: Sample) -> list[list[float]]:
        """Part the failures at several ages, and give each part a rough Weibull."""
        y, count = sample.failures()
        order = np.argsort(y, kind="stable")
        y, count, starts = y[order], count[order], []
        failed = count.sum() / (count.sum() + sample.right.count.sum())
        offset, log_shape = WEIBULL.starts(sample)[0]
        cuts = np.searchsorted(np.cumsum(count), np.array([0.1, 0.25, 0.4, 0.6, 0.75, 0.9]) * count.sum()) + 1
        for cut in np.unique(np.append(cuts, np.argmax(np.append(0, np.diff(y))))):
            if 0 < cut < len(y):
                share = count[:cut].sum() / count.sum()
                (first, early), (second, late) = _rough(y[:cut], count[:cut]), _rough(y[cut:], count[cut:])
                angle = math.asin(np.clip((early - late) / math.log(GREATEST_SHAPE_RATIO), -0.7, 0.7))
                odds = math.log(share * failed / (1 - share * failed))
                starts.append([first, second - math.log(failed), (early + late) / 2, angle, odds])
        return [*starts, *([offset, offset, log_shape + 0.3, angle, 0.0] for angle in (0.2, 0.5))]

    def unfold(self, coordinates: Parameters) -> Parameters:
        first, second, log_shape, angle, odds = coordinates
        apart = angle.sin() * (math.log(GREATEST_SHAPE_RATIO) / 2)
        return [first, log_shape + apart, second, log_shape - apart, -(-odds).exp().log1p(), -odds.exp().log1p()]

    def terms(self, parameters: Parameters, origin: float) -> Terms:
        return {
            "fraction_1": (parameters[4] - parameters[5], "logit"),
            **weibull_terms(parameters[:2], origin, "_1"),
            **weibull_terms(parameters[2:4], origin, "_2"),
        }

    def log_density(self, parameters: Parameters, y: Floats) -> Jet:
        first, second = (WEIBULL.log_density(part, y) + share for part, share in _components(parameters))
        return first.log_plus(second)

    def log_cdf(self, parameters: Parameters, y: Floats) -> Jet:
        first, second = (WEIBULL.log_cdf(part, y) + share for part, share in _components(parameters))
        return first.log_plus(second)

    def log_survival(self, parameters: Parameters, y: Floats) -> Jet:
        first, second = (WEIBULL.log_survival(part, y) + share for part, share in _components(parameters))
        survival = first.log_plus(second)
        rounded = survival.value > -1e-5
        return self.log_cdf(parameters, y).log_complement().where(rounded, survival) if rounded.any() else survival

    def log_hazard(self, parameters: Parameters, y: Floats) -> Jet:
        return self.log_density(parameters, y) - self.log_survival(parameters, y)

    def mean(self, parameters: Parameters) -> Jet:
        first, second = (WEIBULL.mean(part) + share for part, share in _components(parameters))
        return first.log_plus(second)

    def log_residual_life(self, parameters: Parameters, y: float) -> Jet:
        age = np.array([y])
        first, second = (
            WEIBULL.log_residual_life(part, y) + WEIBULL.log_survival(part, age) + share
            for part, share in _components(parameters)
        )
        return first.log_plus(second) - self.log_survival(parameters, age)

    def genuine(self, peaks: list[Maximum], sample: Sample, highest: float) -> list[Maximum]:
        """Without spurious peaks, and with the component of the smaller scale first in each."""
        kept = []
        for peak in peaks:
            parameters = self.unfold(Jet.parameters(np.empty(0), tuple(peak.point)))
            if abs(math.sin(peak.point[3])) < 0.999 and min(self.failures(parameters, sample)) > LEAST_FAILURES - 0.5:
                first, second = (WEIBULL.log_age(part, 0.0).value[0] for part, _ in _components(parameters))
                swap = np.eye(5) if first <= second else np.eye(5)[[1, 0, 2, 3, 4]] * [1, 1, 1, -1, -1]
                kept.append(replace(peak, point=swap @ peak.point, covariance=swap @ peak.covariance @ swap.T))
        if not kept:
            message = (
                f"The likelihood has no peak at which each of two populations has {LEAST_FAILURES:g} failures, and one "
                f"shape is less than {GREATEST_SHAPE_RATIO:g} times the other. Fit one Weibull."
            )
            raise AnalysisError("no_finite_estimate", message)
        return kept

    def failures(self, parameters: Parameters, sample: Sample) -> tuple[float, float]:
        """How many of the failures each component accounts for."""
        one, share = _components(parameters)[0]
        with np.errstate(all="ignore"):
            first = sum(
                count @ np.exp((part + share - whole).value)
                for (part, count), (whole, _) in zip(
                    sample.failure_terms(WEIBULL, one), sample.failure_terms(self, parameters), strict=True
                )
            )
        return float(first), float(sample.failures()[1].sum() - first)


def weibull_terms(parameters: Parameters, origin: float, suffix: str = "") -> Terms:
    scale = WEIBULL.log_age(parameters, 0.0) + origin
    return {f"shape{suffix}": (parameters[1], "log"), f"scale{suffix}": (scale, "log")}


def _components(parameters: Parameters) -> list[tuple[Parameters, Jet]]:
    """Each Weibull's parameters, and the log of its share."""
    return [(parameters[:2], parameters[4]), (parameters[2:4], parameters[5])]


def _rough(y: Floats, count: Floats) -> tuple[float, float]:
    """The offset and log shape of the Weibull with this mean and spread of log age."""
    centre = np.average(y, weights=count)
    shape = 1.28 / (math.sqrt(np.average((y - centre) ** 2, weights=count)) if np.ptp(y) > 0 else 0.5)
    return float(shape * centre + np.euler_gamma), math.log(shape)
