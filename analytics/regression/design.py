"""From terms and a table to a design matrix, and from a profile to one more row of it."""

import itertools
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from analytics import columns
from analytics.cautions import Caution
from analytics.columns import Flags, Floats
from analytics.errors import AnalysisError
from analytics.regression.attributes import Factor, Quantity, describe, read_attribute
from analytics.regression.terms import Part, Term, parse_terms
from analytics.wording import counted, level_name, listing, number

OUTCOMES = ("time", "event", "outcome", "mode", "last_good", "start", "stop")
MOST_COEFFICIENTS = 500
MOST_CELLS = 200_000_000
# A column is aliased when those before it leave less than this share of its sum of squares.
ALIAS_TOLERANCE = 1e-11

Profile = Mapping[str, float | str]


@dataclass(frozen=True)
class Coefficient:
    """One column of the matrix: a term, at one level of each part that is a factor (None for the other parts)."""

    name: str
    term: Term
    levels: tuple[int | None, ...]


@dataclass(frozen=True)
class Design:
    """What each column of a design matrix means. It has no intercept."""

    attributes: Mapping[str, Factor | Quantity]
    coefficients: tuple[Coefficient, ...]

    @property
    def names(self) -> list[str]:
        return [coefficient.name for coefficient in self.coefficients]

    @property
    def terms(self) -> dict[str, list[int]]:
        """The columns of each term."""
        found: dict[str, list[int]] = {}
        for index, coefficient in enumerate(self.coefficients):
            found.setdefault(coefficient.term.name, []).append(index)
        return found

    @property
    def usual_profile(self) -> Profile:
        return {name: attribute.usual for name, attribute in self.attributes.items()}

    def keeping(self, kept: Flags) -> tuple[Self, list[Caution]]:
        """The design without its aliased columns, and the warning that names them."""
        if kept.all():
            return self, []
        dropped = list(itertools.compress(self.names, ~kept))
        cause = "constant among the units compared, or a combination of earlier terms"
        if not kept.any():
            raise AnalysisError("aliased", f"No effect can be estimated. Each term is {cause}: {listing(dropped)}.")
        message = (
            f"Dropped {counted(len(dropped), 'term')} of {len(kept)} as {cause}: {listing(dropped, most=20)}. "
            "The terms that remain carry any effect of these."
        )
        design = replace(self, coefficients=tuple(itertools.compress(self.coefficients, kept)))
        return design, [Caution("aliased", message, {"terms": dropped})]

    def row(self, profile: Profile) -> Floats:
        """The row of a unit with these attributes, of which none may be left out."""
        if unknown := [name for name in profile if name not in self.attributes]:
            message = (
                f"The profile names {listing(unknown)}, but the model's attributes are {listing(self.attributes)}."
            )
            raise AnalysisError("invalid_option", message)
        if absent := [name for name in self.attributes if name not in profile]:
            raise AnalysisError("invalid_option", f"The profile also needs a value for {listing(absent, most=20)}.")
        values = {name: np.array([kind.read(name, profile[name])], float) for name, kind in self.attributes.items()}
        row = self.matrix(values)[0]
        if undefined := list(itertools.compress(self.names, ~np.isfinite(row))):
            raise AnalysisError("invalid_option", f"The profile gives no finite value for {listing(undefined)}.")
        return row

    def rows(self, units: pd.DataFrame) -> Floats:
        """The same for each row of a table, whose other columns are ignored."""
        values = {}
        for name, kind in self.attributes.items():
            codes, distinct = pd.factorize(columns.column_of(units, name))
            columns.refuse_rows(units, codes < 0, f"{name} is missing")
            values[name] = np.array([kind.read(name, value) for value in distinct.tolist()], float)[codes]
        matrix = self.matrix(values)
        for name, column in zip(self.names, matrix.T, strict=True):
            columns.refuse_rows(units, ~np.isfinite(column), f"{name} is undefined or infinite")
        return matrix

    def units_or_profile(self, units: pd.DataFrame | None, profile: Profile | None) -> pd.DataFrame:
        if units is None and not profile:
            message = f"Life depends on {listing(self.attributes)}. Give units: a DataFrame with a column for each."
            raise AnalysisError("invalid_option", message)
        return pd.DataFrame([profile]) if units is None else units

    def extrapolation(self, profile: Profile) -> list[Caution]:
        """The warning, if one is due, that a profile lies outside the data."""
        outside = [
            f"{name} {number(kind.read(name, profile[name]))} (seen: {number(kind.lowest)} to {number(kind.highest)})"
            for name, kind in self.attributes.items()
            if isinstance(kind, Quantity) and not kind.lowest <= kind.read(name, profile[name]) <= kind.highest
        ]
        message = f"The profile lies outside the data, where the model is untested: {listing(outside)}."
        return [Caution("extrapolation", message)] if outside else []

    def matrix(self, values: Mapping[str, Floats]) -> Floats:
        """The rows for these attributes, a factor's being the numbers of its levels."""
        matrix = np.empty((len(self.coefficients), len(next(iter(values.values())))))
        with np.errstate(over="ignore", invalid="ignore"):
            for column, coefficient in zip(matrix, self.coefficients, strict=True):
                column[:], *others = (
                    part.of(values[part.column]) if level is None else values[part.column] == level
                    for part, level in zip(coefficient.term.parts, coefficient.levels, strict=True)
                )
                for other in others:
                    column *= other
        return matrix.T


@dataclass(frozen=True)
class Covariates:
    """`matrix` has a row for each row of the table that is `complete`."""

    design: Design
    matrix: Floats
    complete: Flags
    warnings: tuple[Caution, ...]


@dataclass(frozen=True)
class Reading:
    """Which attributes are `factors`, their `reference` levels, and what to do where a term has no value."""

    factors: Collection[str] = ()
    reference: Profile | None = None
    skip_undefined: bool = False


def read_covariates(
    frame: pd.DataFrame,
    texts: Sequence[str],
    *,
    count: Floats,
    failures: Floats,
    reading: Reading,
    also_needed: Sequence[str] = (),
    noun: str = "unit",
) -> Covariates:
    """Build the design matrix from the rows that have every attribute, and every column in `also_needed`.

    Each row stands for `count` of `noun`, with `failures` in all.
    """
    terms = parse_terms(texts, [name for name in frame.columns if isinstance(name, str)])
    parts = [part for term in terms for part in term.parts]
    names = list(dict.fromkeys(part.column for part in parts))
    refuse_outcomes(names)
    factors, reference = reading.factors, reading.reference or {}
    for name in factors:
        columns.column_of(frame, name)
        if name not in names and name not in also_needed:
            raise AnalysisError("invalid_option", f"{name} is among the factors, but no covariate uses it. Add it.")
    read = {name: read_attribute(frame, name, name in factors, parts) for name in names}
    absent = {name: np.isnan(values) for name, (values, _) in read.items()}
    absent |= {name: _is_empty(columns.column_of(frame, name)) for name in also_needed}
    # Infinite attributes have been refused, so only a function or a product can be undefined.
    for part in (part for part in parts if not part.is_plain):
        undefined = ~absent[part.column] & ~np.isfinite(part.of(read[part.column][0]))
        if undefined.any() and not reading.skip_undefined:
            _refuse_undefined(frame, part, undefined)
        absent[part.name] = absent.get(part.name, False) | undefined
    complete, warnings = _complete_rows(absent, count, failures, noun)

    attributes: dict[str, Factor | Quantity] = {}
    values = {}
    rows = slice(None) if complete.all() else complete
    for name, (found, levels) in read.items():
        attributes[name], values[name] = describe(name, found[rows], levels, count[rows], reference.get(name))
    design = Design(attributes, _coefficients(terms, attributes, int(complete.sum())))
    matrix = design.matrix(values)
    for coefficient, column in zip(design.coefficients, matrix.T, strict=True):
        if len(coefficient.term.parts) > 1:
            faulty = np.zeros_like(complete)
            faulty[rows] = ~np.isfinite(column)
            columns.refuse_rows(frame, faulty, f"{coefficient.name} is undefined or infinite")
    return Covariates(design, matrix, complete, tuple(warnings))


def _refuse_undefined(frame: pd.DataFrame, part: Part, undefined: Flags) -> None:
    """Name the units if the table does, since the rows of a table from the records mean nothing to its reader."""
    named = [name for name in ("serial", "unit") if name in frame.columns and frame[name][undefined].notna().all()]
    where = f"in {columns.rows_named(frame, undefined)}"
    if named and frame.index.name != "line":
        units, values = (list(map(level_name, frame[name][undefined].unique())) for name in (named[0], part.column))
        where = f"for {listing(units)}, whose {part.column} is {listing(values, most=3)}"
    message = f"{part.name} is undefined or infinite {where}. Correct that, or set skip_undefined to leave them out."
    raise AnalysisError("invalid_data", message)


def check_references(reading: Reading, attributes: Mapping[str, Factor | Quantity]) -> None:
    if stray := [name for name in reading.reference or {} if not isinstance(attributes.get(name), Factor)]:
        raise AnalysisError(
            "invalid_option", f"The reference names {listing(stray)}, but the model has no such factor."
        )


def refuse_outcomes(names: Collection[str], outcomes: Collection[str] = OUTCOMES) -> None:
    if found := [name for name in names if name in outcomes]:
        raise AnalysisError(
            "invalid_option",
            f"{listing(found)} records how or when a life ended, so it cannot explain that life. "
            "Use attributes that were known beforehand.",
        )


def independent_columns(gram: Floats, sizes: Floats) -> Flags:
    """The columns that add to those before them, given their centred products and their plain sums of squares."""
    left = gram.copy()
    kept = np.zeros(len(gram), dtype=bool)
    for index in range(len(gram)):
        if left[index, index] > ALIAS_TOLERANCE * sizes[index]:
            kept[index] = True
            left -= np.outer(left[:, index], left[index] / left[index, index])
    return kept


def _is_empty(column: pd.Series) -> Flags:
    codes, values = pd.factorize(column)
    return np.append(values.astype(str).str.strip() == "" if values.dtype.kind == "O" else values.isna(), True)[codes]


def _complete_rows(absent: dict[str, Flags], count: Floats, failures: Floats, noun: str) -> tuple[Flags, list[Caution]]:
    lost = np.logical_or.reduce(list(absent.values()))
    if not lost.any():
        return ~lost, []
    causes = listing((f"{name} ({count[rows].sum():,.0f})" for name, rows in absent.items() if rows.any()), most=20)
    if lost.all():
        raise AnalysisError(
            "missing_covariates", f"Every row lacks a value: {causes}. Leave out the emptiest attribute."
        )
    message = (
        f"Left out {counted(count[lost].sum(), noun)} of {count.sum():,.0f}, with "
        f"{counted(failures[lost].sum(), 'failure')}, for lack of a value: {causes}."
    )
    return ~lost, [
        Caution("missing_covariates", message, {"units": count[lost].sum(), "failures": failures[lost].sum()})
    ]


def _coefficients(
    terms: Sequence[Term], attributes: Mapping[str, Factor | Quantity], rows: int
) -> tuple[Coefficient, ...]:
    keys = {(), *(term.key for term in terms)}
    choices = {
        term: [_levels_coded(term, index, attributes[part.column], keys) for index, part in enumerate(term.parts)]
        for term in terms
    }
    total = sum(math.prod(map(len, by_part)) for by_part in choices.values())
    if total > (most := min(MOST_COEFFICIENTS, MOST_CELLS // rows)):
        message = f"The model has {total:,} coefficients; on this table it may have {most}. Use fewer terms or levels."
        raise AnalysisError("invalid_option", message)
    return tuple(
        Coefficient(":".join(name for name, _ in chosen), term, tuple(level for _, level in chosen))
        for term, by_part in choices.items()
        for chosen in itertools.product(*by_part)
    )


def _levels_coded(
    term: Term, index: int, attribute: Factor | Quantity, keys: Collection[tuple[str, ...]]
) -> list[tuple[str, int | None]]:
    """The name and level of each column that one part of a term gives."""
    part = term.parts[index]
    if isinstance(attribute, Quantity):
        return [(part.name, None)]
    # The reference level is left out only if the rest of the term stands for it: `cage:load` without `load` has a
    # slope for every cage. A lone level keeps its column, to be reported as aliased.
    has_margin = Term(term.parts[:index] + term.parts[index + 1 :]).key in keys
    first = int(has_margin and len(attribute.levels) > 1)
    return [(f"{part.name}[{name}]", level) for level, name in enumerate(attribute.levels) if level >= first]
