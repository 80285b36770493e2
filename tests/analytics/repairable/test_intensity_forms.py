"""The forms against Table 1 of Atwood (1990), evaluated as printed but with 120 digits."""

from decimal import Decimal, localcontext

import numpy as np
import pytest

from analytics.repairable.nhpp.forms import Linear, LogLinear, PowerLaw

SMALL = [1e-15, 1e-11, 1e-8, 1e-5, 1e-3, 0.05]
WINDOWS = [(0.0, 1.0), (0.25, 0.75), (0.5, 0.5 + 2**-30), (2**-20, 1.0)]


@pytest.fixture(autouse=True)
def _many_digits():
    with localcontext(prec=120):
        yield


def agree(form, theta, window, log_volume, mean, variance):
    spans = form.spans(*np.array(window)[:, None])
    assert form.log_volume(theta, spans)[0] == pytest.approx(float(log_volume), rel=1e-13, abs=1e-14)
    found = form.moments(theta, spans)
    assert found[0][0] == pytest.approx(float(mean), rel=1e-13, abs=1e-15)
    assert found[1][0] == pytest.approx(float(variance), rel=2e-12, abs=0)


@pytest.mark.parametrize("window", WINDOWS)
def test_log_linear_as_beta_nears_zero(window):
    s0, s1 = map(Decimal, window)
    for beta in [sign * size for size in [*SMALL, 0.499, 0.501, 0.999, 1.001, 7.0, 900.0] for sign in (-1, 1)]:
        b, r = Decimal(beta), s1 - s0
        v = (b * s0).exp() * ((b * r).exp() - 1) / b
        u = ((b * r).exp() + (-b * r).exp() - 2) / (b * r) ** 2
        mean = s0 - 1 / b + r / (1 - (-b * r).exp())
        agree(LogLinear(0, 1, 0), beta, window, v.ln(), mean, (1 - 1 / u) / b**2)
    agree(LogLinear(0, 1, 0), 0.0, window, (s1 - s0).ln(), (s0 + s1) / 2, (s1 - s0) ** 2 / 12)


@pytest.mark.parametrize("window", WINDOWS)
def test_weibull_as_beta_nears_minus_one_and_zero(window):
    s0, s1 = map(Decimal, window)
    for shape in [1e-12, *SMALL[1:], 0.45, 0.46, 1 - 1e-12, 1.0, 1 + 1e-12, 3.0, 60.0]:
        k = Decimal(shape)
        c0, c1, c2 = (
            sum(sign * s**k * (s.ln() ** power if power else 1) for sign, s in ((1, s1), (-1, s0)) if s)
            for power in range(3)
        )
        agree(PowerLaw(0, 1, 1), shape, window, (c0 / k).ln(), c1 / c0 - 1 / k, c2 / c0 - (c1 / c0) ** 2 + 1 / k**2)


@pytest.mark.parametrize("window", WINDOWS)
def test_linear_as_beta_nears_zero(window):
    s0, s1 = map(Decimal, window)
    for theta in [0.5 + sign * size for size in [*SMALL, 0.051, 0.3, 0.499] for sign in (-1, 1)]:
        w, r, middle = Decimal(theta), s1 - s0, (s0 + s1) / 2
        b, b_by_w = (2 * w - 1) / (1 - w), 1 / (1 - w) ** 2
        height = 1 + b * middle
        information = (-b * r + height * ((1 + b * s1) / (1 + b * s0)).ln()) / (r * b**3 * height**2)
        mean = middle / height * b_by_w - 1 / (1 - w)
        agree(Linear(0, 1, 0), theta, window, ((1 - w) * r * height).ln(), mean, information * b_by_w**2)


@pytest.mark.parametrize(
    ("kind", "theta"), [(LogLinear, -3.0), (LogLinear, 0.0), (LogLinear, 4.0), (PowerLaw, 0.4), (Linear, 0.1)]
)
@pytest.mark.parametrize("start", [0.0, 0.3])
def test_quantiles_invert_the_volume(kind, theta, start):
    form, ages = kind(0, 1, 0), np.array([0.35, 0.6, 0.85])
    whole = form.spans(np.array([start]), np.array([0.9]))
    share = np.exp(form.log_volume(theta, form.spans(np.full(3, start), ages)) - form.log_volume(theta, whole))
    assert form.quantile(theta, whole, share) == pytest.approx(form.clock(ages))
