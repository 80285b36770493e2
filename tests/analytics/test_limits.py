"""Every option that sets an amount of work has a limit, which its refusal states."""

import pytest

from analytics import AnalysisError
from analytics.registry import METHODS

BOUNDS = ("maximum", "exclusiveMaximum", "maxItems", "maxLength", "maxProperties")
# Why these need no upper bound of their own.
HARMLESS = {
    "given": "an age, which only leaves rows out",
    "kaplan-meier.horizon": "an age, at which a sum ends",
    "nelson-aalen.bandwidth": "work grows as it shrinks, and the data set its least value",
    "profile": "its names must be the model's attributes",
    "aft.baseline": "its names must be the model's attributes",
    "reference": "its names must be the model's factors",
    "size": "a column, which multiplies the hazard",
    "plan.criticality": "a column, which multiplies a cost",
    "plan.new_unit": "its names must be the units' attributes",
    "plan.weights": "each is looked up once",
    "by": "a column, whose number of values is limited",
    "cox.cluster": "a column, over which residuals are summed",
    "aft.boxcox": "a column, among the covariates",
}
OPEN = [
    (method.name, option)
    for method in METHODS.values()
    for option in method.options.values()
    if option.kind not in ("flag", "choice")
]


def bound_of(option):
    schema = option.adapter.json_schema()
    schema = schema.get("anyOf", [schema])[0]
    return next((schema[name] for name in BOUNDS if name in schema), None)


def beyond(option, bound):
    if option.kind in ("numbers", "names"):
        return [option.default[0] if option.default else "0.5"] * (bound + 1)
    return "x" * (bound + 1) if option.kind == "text" else bound * 2


@pytest.mark.parametrize(("method", "option"), OPEN, ids=[f"{method}.{option.name}" for method, option in OPEN])
def test_an_option_has_a_limit_or_is_known_to_be_harmless(method, option):
    if (bound := bound_of(option)) is None:
        assert {option.name, f"{method}.{option.name}"} & set(HARMLESS)
        return
    with pytest.raises(AnalysisError) as refusal:
        option.clean(beyond(option, bound))
    cause = str(refusal.value).rpartition(": ")[2]
    assert float(next(word for word in cause.rstrip(".").split() if word[0].isdigit())) == bound
    assert len(str(refusal.value)) < 250


@pytest.mark.parametrize("value", ["1," * 200_000, 10**5000, {"x" * 5000: 1}], ids=["commas", "digits", "mapping"])
def test_a_vast_value_gets_a_short_refusal(value):
    with pytest.raises(AnalysisError, match=r"^Option at cannot be .{1,200}$"):
        METHODS["fit"].options["at"].clean(value)


@pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
def test_a_confidence_near_nothing_is_refused(method):
    with pytest.raises(AnalysisError, match=r"greater than or equal to 0\.01"):
        method.options["confidence"].clean(1e-300)


def test_only_a_real_nul_is_taken_for_one():
    options = METHODS["cox"].options
    assert options["cluster"].clean(r"C:\x00") == r"C:\x00"
    for name, value in (("cluster", "a\0"), ("strata", ["a\0"]), ("profile", "a=\0"), ("profile", {"\0": 1})):
        with pytest.raises(AnalysisError, match="NUL"):
            options[name].clean(value)


def test_commas_inside_brackets_do_not_end_a_term():
    text = "a, boxcox(Load (kN),0.5),log(b), c"
    assert METHODS["cox"].options["covariates"].clean(text) == ("a", "boxcox(Load (kN),0.5)", "log(b)", "c")
