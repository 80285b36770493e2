"""Covariates, structures and options as people type them."""

from contextlib import suppress

import numpy as np

from analytics import AnalysisError
from analytics.decisions.systems.grammar import Block, read_structure
from analytics.registry import METHODS
from analytics.regression.terms import Part, Term, parse_terms
from tests.fuzz.mutation import mutated

COLUMNS = ("x", "load", "log", "Load (kN)", "p:q", "m^2", "1", "a,b", "\u6cf5", "two\nlines")
NAMES = ("a", "B", "left pump", "2", "series", "*", 'the "big" one', "x(1)", "p,q;r", " padded ", "\u6cf5")
OPTIONS = [option for method in METHODS.values() for option in method.options.values()]
VALUES = np.array([-300, -273.15, -1, 0, 1e-320, 1, 2.5, 1e308, np.nan])


def _part(random):
    gap, column = random.choice(("", "", " ")), random.choice(COLUMNS)
    function = random.choice(("", "", "log", "sqrt", "inverse", "arrhenius", "boxcox"))
    inner, power = (random.choice(("2", "-1", ".5", "+0.25", "3.", "0", "0.00001")) for _ in range(2))
    text = f"{function}{gap}({gap}{column}{f',{gap}{inner}' * (function == 'boxcox')}{gap})" if function else column
    if random.random() < 0.3:
        text += f"{gap}^{gap}{power}"
    else:
        power = "1"
    return text, Part(column, function, float(inner) if function == "boxcox" else 0.0, float(power))


def covariates(random):
    texts, parts = zip(*(_part(random) for _ in range(random.randint(1, 4))), strict=True)
    text = random.choice((":", " : ")).join(texts)
    assert parse_terms([text], COLUMNS) == (Term(parts),), text
    with suppress(AnalysisError):
        for term in parse_terms(METHODS["cox"].options["covariates"].clean(mutated(random, text)), COLUMNS):
            assert term.name
            assert all(part.column in COLUMNS and len(part.of(VALUES)) == len(VALUES) for part in term.parts)


def _block(random, depth):
    texts, members = [], []
    for row in random.sample(range(len(NAMES)), random.randint(1, 4)):
        if depth and random.random() < 0.3:
            text, member = _block(random, depth - 1)
        else:
            bare = row < 5 and random.random() < 0.7
            text, member = NAMES[row].swapcase() if bare else '"' + NAMES[row].replace('"', '""') + '"', row
        texts.append(text)
        members.append(member)
    some = random.randint(1, len(members))
    start, needed = random.choice((("series(", len(members)), ("Parallel (", 1), (f"atleast({some},", some)))
    return start + random.choice((",", ", ", " ,\n")).join(texts) + ")", Block(needed, tuple(members))


def structures(random):
    text, block = _block(random, 3)
    types = [random.choice(("pump", "fan", "")) for _ in NAMES]
    assert read_structure(text, None, NAMES, types) == Block(1, (block,)), text
    text = mutated(random, text + random.choice(("", ", *", ", type(pump)", "; a, b")))
    with suppress(AnalysisError):
        found = read_structure(*random.sample([text, None], 2), NAMES, types)
        assert 1 <= found.needed <= len(found.members)
        assert set(found.mentions) <= set(range(len(NAMES)))


def options(random):
    numbers = tuple(random.uniform(0, 10) * 10.0 ** random.randint(-30, 30) for _ in range(random.randint(1, 5)))
    text = random.choice((",", ", ")).join(map(repr, numbers))
    assert METHODS["fit"].options["at"].clean(text) == numbers, text
    text = mutated(random, random.choice((text, "12", "0.9", "true", "a=1,b=x", "log(x),boxcox(x,2)")))
    try:
        random.choice(OPTIONS).clean(random.choice((text, text, [text], {text: text}, 10 ** len(text[:9000]))))
    except AnalysisError as refusal:
        message = str(refusal)
    else:
        return
    assert len(message) < 1000, message


TARGETS = (covariates, structures, options)
