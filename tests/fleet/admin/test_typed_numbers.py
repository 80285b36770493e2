"""Numbers typed into the analysis form are read as the results print them, or refused in plain words."""

import re

import pytest
from django.forms import ValidationError
from hypothesis import given
from hypothesis import strategies as st

from analytics.registry import METHODS
from analytics.wording import number
from fleet.admin.analyses.option_values import read_option
from fleet.admin.number_fields import read_number, read_numbers
from fleet.analyses.models import Run
from fleet.records.models import Attribute, ComponentType
from tests.fleet.admin.test_screens import submit


@pytest.mark.parametrize(
    ("typed", "ages"),
    [
        ("3,930", [3930]),
        ("25,000", [25000]),
        ("1,234,567.5", [1234567.5]),
        ("3,930, 12,500", [3930, 12500]),
        ("365, 730,", [365, 730]),
        ("500; 12,500", [500, 12500]),
        ("1000,5000", [1000, 5000]),
        ("30,60,90", [30, 60, 90]),
        ("0.5,1.5", [0.5, 1.5]),
        ("10 20", [10, 20]),
    ],
)
def test_a_list_is_read_as_it_was_meant(typed, ages):
    assert read_numbers(typed) == ages


@pytest.mark.parametrize(
    "typed", ["365,730", "12,500", "1,500,2,500", "500,1,000", "2,5", "2,5,7,5", "3 930", "1.500,5", "10, 2,5"]
)
def test_a_list_that_could_mean_two_things_is_refused(typed):
    with pytest.raises(ValidationError, match="more than one way"):
        read_numbers(typed)


@given(st.lists(st.floats(1e-6, 1e11), min_size=1, max_size=3))
def test_ages_copied_from_a_result_are_never_misread(ages):
    typed, printed = ", ".join(map(number, ages)), [float(f"{age:.4g}") for age in ages]
    assert read_number(number(ages[0])) == printed[0]
    if len(ages) == 1 and re.fullmatch(r"\d{2,3}(,[1-9]\d\d)+", typed):
        with pytest.raises(ValidationError, match=f"or {typed.replace(',', '')} for one"):
            read_numbers(typed)
    else:
        assert read_numbers(typed) == printed


@pytest.mark.parametrize(
    ("method", "option", "typed", "value"),
    [
        ("replacement", "failure_cost", "2,400", 2400),
        ("replacement", "failure_cost", "12,500.50", 12500.5),
        ("replacement", "shape", "2,5", 2.5),
        ("replacement", "reliability", "99.9%", 0.999),
        ("fit", "quantiles", "10%, 0.5", [0.1, 0.5]),
        ("forecast", "top", "1,000", 1000),
        ("cox", "profile", "load=3,930,maker=Acme, Inc; cage=1", {"load": "3930", "maker": "Acme, Inc", "cage": "1"}),
    ],
)
def test_each_kind_of_option_takes_printed_numbers(method, option, typed, value):
    assert read_option(METHODS[method].options[option], typed) == value


def test_no_refusal_of_any_number_is_in_the_validators_words():
    said = set()
    for option in (option for method in METHODS.values() for option in method.options.values()):
        if option.kind in ("number", "integer", "numbers", "mapping"):
            for typed in ("soon", "$2,400", "-1", "0", "1.5", "95", "1e300", "1e999", "nan", "1, " * 1001, "a=1,2,3"):
                try:
                    read_option(option, typed)
                except ValidationError as refusal:
                    said.add(refusal.messages[0])
    assert "It must be below 1, but is 95. For a percentage, write 95%." in said
    assert "It must be a whole number, but is 1.5." in said
    assert [text for text in said if re.search("Option|valid|should|parse|_|not what the field", text)] == []


def test_the_form_saves_what_was_meant(admin_client, example):
    Attribute.objects.create(type=ComponentType.objects.get(), name="load", kind="number")
    submit(admin_client, "kaplan-meier", option_at="3,930", option_given="1,200", where="load=2,400")
    run = Run.objects.get()
    assert (run.options["at"], run.options["given"], run.where) == ([3930], 1200, ["load=2400"])
