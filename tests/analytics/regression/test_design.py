import numpy as np
import pandas as pd
import pytest

from analytics import AnalysisError
from analytics.regression.design import OUTCOMES, Reading, read_covariates


def read(columns, terms, also_needed=(), **reading):
    frame = pd.DataFrame(columns)
    counts = {"count": np.full(len(frame), 2.0), "failures": np.ones(len(frame))}
    return read_covariates(frame, terms, reading=Reading(**reading), also_needed=also_needed, **counts)


@pytest.mark.parametrize(
    ("text", "name", "value"),
    [
        ("x", "x", 4),
        ("x ^ 2", "x^2", 16),
        ("x^-0.5", "x^-0.5", 0.5),
        ("log( x )^2", "log(x)^2", np.log(4) ** 2),
        ("sqrt(x) : y", "sqrt(x):y", 6),
        ("inverse(x)", "inverse(x)", 0.25),
        ("arrhenius(x)", "arrhenius(x)", 11605 / 277.15),
        ("boxcox(x, 0.5)", "boxcox(x,0.5)", 2),
        ("boxcox(x,0)", "boxcox(x,0)", np.log(4)),
        ("load (kN)", "load (kN)", 7),
        ("log(load (kN))", "log(load (kN))", np.log(7)),
        ("air:fuel:x", "air:fuel:x", 60),
    ],
)
def test_the_grammar(text, name, value):
    found = read({"x": [4], "y": [3], "load (kN)": [7], "air:fuel": [15]}, [text])
    assert found.design.names == [name]
    assert found.matrix[0, 0] == pytest.approx(value)


@pytest.mark.parametrize("text", ["z", "x+x", "x*x", "exp(x)", "log(log(x))", "x:", "", "x^x", "boxcox(x)", "x.abs()"])
def test_anything_else_is_refused(text):
    with pytest.raises(AnalysisError, match="Cannot read the covariate"):
        read({"x": [1, 2]}, [text])


@pytest.mark.parametrize("term", ["log(x)", "sqrt(x)", "inverse(y)", "arrhenius(x)", "boxcox(x,1)", "log(y)^-1"])
def test_a_value_outside_the_domain_is_refused_with_its_row(term):
    with pytest.raises(AnalysisError, match="undefined or infinite in row 2"):
        read({"x": [np.nan, 2, -300], "y": [np.nan, 2, 0]}, [term])


@pytest.mark.parametrize("name", OUTCOMES)
def test_the_outcome_cannot_explain_itself(name):
    with pytest.raises(AnalysisError, match="how or when a life ended"):
        read({"x": [1, 2], name: [1, 2]}, [f"x:log({name})"])


@pytest.mark.parametrize("dtype", ["str", "object", "category"])
def test_text_is_a_factor_in_natural_order_and_empty_cells_are_counted(dtype):
    found = read({"slot": pd.Series(["c10", None, "c2", " ", "c1"], dtype=dtype)}, ["slot"])
    assert found.design.names == ["slot[c2]", "slot[c10]"]
    assert found.matrix.tolist() == [[0, 1], [1, 0], [0, 0]]
    (warning,) = found.warnings
    assert warning.code == "missing_covariates"
    assert "4 units of 10, with 2 failures" in warning.message


@pytest.mark.parametrize("dtype", ["float64", "int64", "Int64", "object"])
def test_numbers_are_a_factor_only_when_named(dtype):
    columns = {"cage": pd.Series([10, 0, 1], dtype=dtype)}
    assert read(columns, ["cage"]).design.names == ["cage"]
    design = read(columns, ["cage"], factors=["cage"]).design
    assert design.names == ["cage[1]", "cage[10]"]
    assert [design.row({"cage": level}).tolist() for level in (1, 1.0, "1", "1.0")] == [[1, 0]] * 4


def test_the_reference_is_the_first_level_among_the_rows_kept():
    assert read({"f": list("abc"), "x": [None, 1, 2]}, ["f", "x"]).design.names == ["f[c]", "x"]


def test_a_term_given_twice_counts_once():
    assert read({"a": [1], "b": [2]}, ["a:b", "b:a", "a", "a^1"]).design.names == ["a:b", "a"]


def test_a_profile_rebuilds_its_row():
    found = read({"f": list("abcb"), "x": [1, 2, 3, 4]}, ["f", "log(x)", "f:log(x)"])
    expected = [1, 0, np.log(4), np.log(4), 0]
    assert found.design.row({"x": "4", "f": "b"}) == pytest.approx(expected)
    assert found.matrix[3] == pytest.approx(expected)
    assert not found.design.extrapolation({"x": 4, "f": "b"})
    assert found.design.extrapolation({"x": 5, "f": "b"})[0].code == "extrapolation"


@pytest.mark.parametrize(
    ("profile", "cause"),
    [
        ({"x": 1}, "needs a value for f"),
        ({"x": 1, "f": "z"}, "no level 'z'"),
        ({"x": "hot", "f": "a"}, "must be a number"),
        ({"x": 0, "f": "a"}, "no finite value for log"),
        ({"x": 1, "f": "a", "y": 1}, "names y"),
    ],
)
def test_a_faulty_profile_is_refused(profile, cause):
    with pytest.raises(AnalysisError, match=cause):
        read({"f": list("ab"), "x": [1, 2]}, ["f", "log(x)"]).design.row(profile)


@pytest.mark.parametrize(
    ("terms", "factors", "cause"),
    [
        (["serial"], [], "201 levels"),
        (["a:b"], ["a", "b"], "900 coefficients"),
        (["log(a)"], ["a"], "has no meaning"),
        (["a"], ["b"], "no covariate uses it"),
        (["log(serial)"], [], "not a number"),
        (["built"], [], "dates"),
        (["empty"], [], "Every row lacks"),
    ],
)
def test_unusable_columns_are_refused(terms, factors, cause):
    i = np.arange(201)
    columns = {"serial": [f"s{n}" for n in i], "a": i % 30, "b": i % 30, "built": pd.to_datetime(i), "empty": None}
    with pytest.raises(AnalysisError, match=cause):
        read(columns, terms, factors=factors)
