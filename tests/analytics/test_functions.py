"""The public function of each method."""

import doctest
import inspect
import pickle
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Literal, get_args, get_origin, get_type_hints

import pandas as pd
import pytest

import analytics
from analytics.functions import Numbers
from analytics.registry import METHODS

REQUIRED = inspect.Parameter.empty
PLAIN_TYPES = {"flag": bool, "integer": int, "number": float, "text": str, "numbers": Numbers}
PLAIN_TYPES |= {"names": Sequence[str], "mapping": Mapping[str, float | str]}
LIVES = pd.DataFrame({"time": [10, 20, 30, 40], "event": [1, 0, 1, 1]})
each_method = pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)


def function_of(method):
    return getattr(analytics, method.name.replace("-", "_"))


def literals(hint):
    """The values of every Literal within a type."""
    if get_origin(hint) is Literal:
        return set(get_args(hint))
    return {value for part in get_args(hint) for value in literals(part)}


def run_examples(text, name, **names):
    examples = doctest.DocTestParser().get_doctest(text, names, name, name, 0)
    failed, attempted = doctest.DocTestRunner(verbose=False, optionflags=doctest.NORMALIZE_WHITESPACE).run(examples)
    assert (failed, attempted > 0) == (0, True)


@each_method
def test_the_signature_is_that_of_the_method(method):
    function = function_of(method)
    defaults = {name: each.default for name, each in inspect.signature(function).parameters.items()}
    options = {name: REQUIRED if option.required else option.default for name, option in method.options.items()}
    assert defaults == {"frame": REQUIRED, **dict.fromkeys(method.companions), **options, "subject": "", "age_unit": ""}
    hints, own_hints = get_type_hints(function), get_type_hints(method.function)
    for name, option in method.options.items():
        assert literals(hints[name]) == literals(own_hints[name]), name
        if not literals(hints[name]):
            plain = PLAIN_TYPES[option.kind]
            assert hints[name] == (plain | None if options[name] is None else plain), name
        # The function passes every default on, where `run` leaves it unchecked.
        assert option.required or option.clean(option.default) == option.default, name


@each_method
def test_the_function_runs_its_own_method_with_every_argument(method, monkeypatch):
    function = function_of(method)
    monkeypatch.setitem(function.__globals__, "run", lambda name, **given: (name, given))
    given = {name: object() for name in inspect.signature(function).parameters}
    assert function(**given) == (method.name, given)
    assert function.__name__ in analytics.__all__


@each_method
def test_the_example_gives_what_it_shows(method):
    run_examples(function_of(method).__doc__, method.name, analytics=analytics, pd=pd)


@each_method
def test_the_examples_result_pickles_and_its_charts_draw_the_same(method, monkeypatch):
    function, results = function_of(method), []

    def run_and_keep(name, **given):
        results.append(analytics.registry.run(name, **given))
        return results[-1]

    monkeypatch.setitem(function.__globals__, "run", run_and_keep)
    run_examples(function.__doc__, method.name, analytics=analytics, pd=pd)
    result, copy = results[0], pickle.loads(pickle.dumps(results[0]))
    assert copy.to_dict() == result.to_dict()
    assert [chart.svg() for chart in copy.charts[:1]] == [chart.svg() for chart in result.charts[:1]]


def test_a_wrong_keyword_or_value_is_named():
    with pytest.raises(TypeError, match=r"kaplan_meier\(\) got an unexpected keyword argument 'ages'"):
        analytics.kaplan_meier(LIVES, ages=[5])
    with pytest.raises(TypeError, match="required keyword-only argument: 'covariates'"):
        analytics.cox(LIVES)
    with pytest.raises(analytics.AnalysisError, match=r"distribution cannot be 'weibul': it should be .*'weibull'"):
        analytics.fit(LIVES, distribution="weibul")
    with pytest.raises(analytics.AnalysisError, match="Give the table as a pandas DataFrame, not list"):
        analytics.fit([10, 20])


def test_importing_the_package_loads_no_method():
    script = "import sys, analytics; print({'scipy', 'matplotlib', 'django'} & set(sys.modules))"
    root = Path(analytics.__file__).parents[1]
    assert subprocess.check_output([sys.executable, "-c", script], cwd=root, text=True) == "set()\n"
