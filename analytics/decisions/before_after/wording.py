"""The sentences of `before-after`. They are read on a case's page, so they use no statistical term."""

import math
from collections.abc import Mapping
from typing import Any

from analytics.cautions import Remedy, caution
from analytics.decisions.before_after.baselines import WORST_OF
from analytics.wording import counted, number, percent

OUTCOMES = {"better": "Better", "worse": "Worse", "unchanged": "Unchanged", "too_early": "Too early"}
NOTHING_BEFORE = (
    "No unit had served before the change, so there is nothing to compare with. Check the date of the change, and any "
    "date given as since."
)


def verdict(summary: Mapping[str, Any], of_parts: bool, confidence: float) -> str:
    outcome, needed = summary["outcome"], summary.get("months_needed")
    opening = f"{OUTCOMES[outcome]}."
    if outcome == "too_early":
        opening = (
            f"Too early: about {counted(needed, 'more month')}."
            if needed
            else "Too early to say, and waiting may not settle it: the records before the change say too little."
        )
    if math.isnan(summary["ratio_lower"]):
        return opening
    where = "in parts fitted since the change" if of_parts else "since the change"
    sentences = [
        opening,
        f"{counted(summary['failures_after'], 'failure')} {where}, against {_count(summary['expected_after'])} "
        f"expected {'of the earlier parts at like ages' if of_parts else 'without it'}.",
    ]
    if outcome != "too_early" and summary["ratio"] >= 0:
        limits = f"{percent(confidence)} limits {_step(summary['ratio_lower'])} to {_step(summary['ratio_upper'])}"
        sentences.append(f"The rate is {_step(summary['ratio'])} ({limits}).")
    if outcome == "unchanged":
        sentences.append("Anything less than a halving or a doubling may have been missed.")
    if outcome in ("better", "worse"):
        sentences.append(_saving(summary, 1 if outcome == "better" else -1))
    if date := summary.get("returned_on"):
        overall = "In all:" if outcome == "too_early" else f"Over the whole time: {outcome}."
        sentences[0] = (
            f"The failures are back: {summary['failures_since_return']:,} since about {date}, against "
            f"{_count(summary['expected_since_return'])} at the rate that followed the change. {overall}"
        )
    return " ".join(sentences)


def _saving(summary: Mapping[str, Any], sign: int) -> str:
    def amount(name: str, noun: str) -> str:
        low, high = sorted(sign * summary[f"{name}_{side}"] for side in ("lower", "upper"))
        limits = f"{_count(low)} to {_count(high)}" if math.isfinite(high) else f"at least {_count(low)}"
        return f"{_count(sign * summary[name])}{noun} ({limits})"

    money = f", worth {amount('money_saved', '')}" if summary.get("money_saved") else ""
    return f"That is about {amount('failures_saved', ' failures saved' if sign > 0 else ' failures more')}{money}."


def _count(value: float) -> str:
    return number(round(value, 1 if value < 10 else 0), 3)


def _step(ratio: float) -> str:
    if ratio >= 2:
        return f"{number(ratio, 2)} times as high" if math.isfinite(ratio) else "any higher"
    return f"{abs(ratio - 1):.0%} {'lower' if ratio < 1 else 'higher'}"


def labels(of_parts: bool) -> dict[str, str]:
    figures = {"ratio": "Rate over that expected", "failures_saved": "Failures saved", "money_saved": "Money saved"}
    names = {
        **{f"{name}{end}": text + side for name, text in figures.items() for end, side in _SIDES.items()},
        "months_needed": "Further months needed",
        "failures_before": "Failures of earlier parts" if of_parts else "Failures before",
        "failures_after": "Failures of parts fitted since" if of_parts else "Failures since",
        "returned_on": "Failures back since",
        "failures_since_return": "Failures since they came back",
        "expected_since_return": "Expected had they stayed away",
        "expected_after": "Expected without the change",
        "expected_lower": "Expected, lower limit",
        "expected_upper": "Expected, upper limit",
    }
    return {
        **{f"summary.{name}": text for name, text in names.items()},
        "months": "Month by month",
        "months.after_change": "After the change",
        "months.expected": "Expected without the change",
        "months.other_failures": "Failures of other units",
        "allowances": "What was allowed for",
    }


_SIDES = {"": "", "_lower": ", lower limit", "_upper": ", upper limit"}


def exposure(size: str | None) -> str:
    return f"Failures are set against the time run{f', times {size}' if size else ''}."


def age(is_used: bool) -> str:
    return "Units are compared at like ages." if is_used else "Age makes no clear difference."


def calendar(compared: bool, season: bool, decline: bool, drop: bool) -> str:
    found = [
        "What happened to the untreated units in each month is expected of the treated too."
        if compared
        else "With no untreated units to compare, anything else that changed at the same time counts as the change.",
        "The pattern of the seasons is expected to go on." * season,
        "The rate was already falling, and is expected to go on so." * decline,
        "Earlier parts have failed less since the change too, and that much is not credited." * drop,
    ]
    return " ".join(filter(None, found))


def period(first: str, earlier: tuple[str, str] | None) -> str:
    return f"From {earlier[1]}, when the rate moved to a new level." if earlier else f"From {first}."


def choice(peers: int, spell: bool) -> str:
    if peers:
        return f"Their past is weighed with that of {counted(peers, 'other group')}, as far as the groups are alike."
    if spell:
        return "The unusual spell before the change is set apart."
    return (
        f"To count as better, the rate must be lower even if these units were picked as the worst of {WORST_OF} "
        "in the year before. A comparison with many untreated groups gives an answer sooner."
    )


def clusters(dispersion: float) -> str:
    if dispersion == 1:
        return "None are clear."
    return f"Counts scatter {number(dispersion**0.5, 2)} times as widely as by chance, so the limits are wider."


@caution("bad_spell")
def bad_spell(start: str, end: str, factor: float) -> tuple[str, Remedy]:
    times = f"{number(factor, 2)} times" if factor < 100 else "far above"
    finding = (
        f"From {start} to {end} the rate was {times} the usual. Bad spells end by themselves, so only a fall below "
        "the usual rate counts as better, and only a rise above the spell's as worse."
    )
    return finding, Remedy("since", start, "if it is known that the spell would have lasted")


@caution("quiet_spell")
def quiet_spell(start: str, end: str) -> str:
    return (
        f"From {start} to {end}, before the change, there were already unusually few failures. Only a fall below that "
        "counts as better. Check the date of the change, and that the records of that time are complete."
    )


@caution("no_comparison")
def no_comparison(all_treated: bool) -> str:
    cause = (
        "Every unit is treated" if all_treated else "The other units have too few failures before, or no service since"
    )
    return f"{cause}, so the treated units are compared only with their own past."


@caution("no_own_past")
def no_past_of_their_own() -> str:
    return "The treated units had not served before the change, so they are compared with the others at like ages."


@caution("no_service_since")
def no_service_since(end: str, of_parts: bool) -> str:
    return f"Up to {end}, no {'part fitted since the change' if of_parts else 'unit with the change'} had served."


@caution("none_recorded")
def none_recorded(since: str) -> str:
    return f"No failure at all is on record since {since}. Check that failures are still being recorded."


@caution("zero_age")
def failed_at_once(count: float) -> str:
    return f"Failures at age 0 belong to no rate, and are left out: {count:,.0f}."


@caution("better_alone")
def better_than_their_past() -> str:
    return (
        "The treated units fail clearly less than they did. The untreated units cannot yet rule out that this would "
        "have happened anyway."
    )


@caution("other_by_meter")
def other_by_meter(meter: str, outcome: str, ratio: float) -> str:
    return (
        f"This answer is by the calendar. By the meter of {meter} the rate is {_step(ratio)}, and the answer is "
        f"“{OUTCOMES[outcome].lower()}”. If failures follow use, ask again with age in {meter}."
    )


@caution("new_parts_better")
def new_parts_last_longer() -> str:
    return (
        "Parts fitted since the change fail clearly less than earlier ones at like ages. If they are of a new kind, "
        "ask again as a change of part."
    )
