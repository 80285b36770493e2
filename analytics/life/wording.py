"""The cautions that several methods for lifetimes share. `cohorts` decides when they are due."""

from collections.abc import Mapping, Sequence

from analytics.cautions import Remedy, caution
from analytics.wording import Wording, counted, listing, number

_GROUPS_SPELT_OUT = 3


@caution("no_failures")
def no_failures() -> str:
    return "No unit has failed, so only the lower limit of survival says anything."


@caution("few_failures")
def few_failures(failures: int, needed: int) -> str:
    return f"With fewer than {needed} failures, the limits are rough."


@caution("beyond_data")
def groups_too_young(groups: Sequence[str], given: float, wording: Wording) -> str:
    return f"No unit was observed beyond age {wording.age(given)} in these groups: {listing(groups)}."


@caution("beyond_data")
def ages_not_covered(ages: Sequence[float], first_age: float, last_age: float, wording: Wording) -> str:
    return (
        f"There is no estimate at {listing(f'age {wording.age(age)}' for age in ages)}: the data cover ages "
        f"{number(first_age)} to {wording.age(last_age)}."
    )


@caution("thin_risk_set")
def empty_risk_set(start: float, stop: float, given: float, wording: Wording) -> tuple[str, Remedy]:
    finding = (
        f"No unit was under observation from age {number(start)} to {wording.age(stop)}: "
        "later estimates take it that none fails there."
    )
    return finding, condition_on(given)


@caution("thin_risk_set")
def thin_risk_set(fewest: int, stop: float, given: float, wording: Wording) -> tuple[str, Remedy]:
    finding = (
        f"Late entry leaves as few as {counted(fewest, 'unit')} at risk before age {wording.age(stop)}, "
        "and all later estimates depend on them."
    )
    return finding, condition_on(given)


def condition_on(age: float) -> Remedy:
    return Remedy("given", f"{age:.12g}", "or more for survival conditional on that age")


@caution("intervals_ignored")
def intervals_ignored(failures: int) -> str:
    return (
        f"{counted(failures, 'failure')} found by inspection may have happened earlier. This method takes the age "
        "when found, which overstates life; a fitted distribution uses the whole interval."
    )


def of_groups(findings: Mapping[str, str]) -> str:
    """Several groups' findings as one text. The name "" stands for the whole table."""
    if "" in findings:
        return findings[""]
    if len(set(findings.values())) == 1:
        return f"{'Groups' if len(findings) > 1 else 'Group'} {listing(findings)}: {next(iter(findings.values()))}"
    spelt_out, others = list(findings)[:_GROUPS_SPELT_OUT], list(findings)[_GROUPS_SPELT_OUT:]
    text = " ".join(f"Group {name}: {findings[name]}" for name in spelt_out)
    return f"{text} Likewise: {listing(others)}." if others else text
