"""The headings of the advice's figures and tables."""

from analytics.wording import Wording


def labels(wording: Wording, repaired: bool, form: str = "", attribute: str = "") -> dict[str, str]:
    rate = wording.rate_label("Cost per unit of use")
    age = wording.label("Overhaul interval" if repaired else "Replacement age")
    reliability = "Chance of no failure by then"
    saving = {"saving": "Saving (share)", "saving_lower": "Saving, lower limit", "saving_upper": "Saving, upper limit"}
    overdue = f"Units in service past {'their' if attribute else 'that'} age"
    summary = {
        "age": age,
        "age_lower": wording.label("Lower limit"),
        "age_upper": wording.label("Upper limit"),
        "flat_from": wording.label("Nearly as cheap from"),
        "flat_to": wording.label("Nearly as cheap up to"),
        "cost_rate": rate,
        "target_age": wording.label("Age for the target"),
        "overdue": overdue,
        "planned_cost": "Cost of an overhaul" if repaired else "Cost of a planned replacement",
        "failure_cost": "Cost of a failure",
        "last_age": wording.label("Greatest age observed"),
        "discount_rate": "Discount rate a year (share)",
        "usage": wording.label("Usage a day"),
        "grouped_by": "The age differs by",
        **saving,
    }
    return {
        **{f"summary.{name}": label for name, label in summary.items()},
        **{f"policies.{name}": label for name, label in saving.items()},
        **{f"{table}.age": age for table in ("policies", "groups", "units", "sensitivity")},
        **{f"{table}.cost_rate": rate for table in ("policies", "groups", "units", "sensitivity")},
        "policies.reliability": reliability,
        "overdue": overdue,
        "groups": f"For each {attribute}",
        "groups.group": attribute[:1].upper() + attribute[1:],
        "groups.saving": saving["saving"],
        "groups.overdue": "Units in service past it",
        "overdue.age": wording.label(),
        "overdue.due": wording.label("Due at"),
        "units": "For each unit",
        "units.saving": saving["saving"],
        "sensitivity": "If a failure costs half or double",
        "sensitivity.failure_cost": summary["failure_cost"],
        "sensitivity.kept_cost_rate": wording.rate_label("Cost of keeping to the advice"),
        "sensitivity.excess": "Extra cost of that (share)",
        "parameters": form[:1].upper() + form[1:],
        "curve": "By overhaul interval" if repaired else "By replacement age",
        "curve.time": age,
        "curve.cost_rate": rate,
        "curve.reliability": reliability,
        "curve.reliability_lower": "Chance, lower limit",
        "curve.reliability_upper": "Chance, upper limit",
    }
