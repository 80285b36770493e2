"""What it means for two pieces of advice to conflict. Each result is in the form of `Result.to_dict`."""


def shape_of(result):
    return next(row for row in result["tables"]["parameters"] if row["term"] == "shape")


def advice(system, *chosen):
    """The assessment, the replacement analysis and the forecast of the chosen records, by the command line."""
    methods = ["assess"], ["replacement", "--planned-cost", "1", "--failure-cost", "20"], ["forecast"]
    return [system.analyse(*method, *chosen) for method in methods]


def conflicts(assessment, replacement, forecast=None):
    """A difference is no conflict if the assessment says why the replacement analysis sees things otherwise."""
    kind, acts, shape = (
        assessment["summary"]["kind"],
        replacement["summary"]["policy"] != "run_to_failure",
        shape_of(replacement),
    )
    verdict, found = assessment["verdict"], []
    if acts and kind not in ("wearing_out", "deteriorating") and "may therefore give an age" not in verdict:
        found.append(f"replacement gives an age, but the assessment is {kind}")
    explained = "The replacement analysis takes" in verdict or "New parts do not cure it" in verdict
    wears = kind in ("wearing_out", "deteriorating") or "and wear-out" in verdict
    if wears and shape["lower"] <= 1 and not explained:
        found.append(f"the assessment ({kind}) names wear, but replacement finds none")
    if forecast and (shape["lower"] > 1 or shape["upper"] < 1):
        used = shape_of(forecast)["estimate"]
        stepped = any("bands of age" in row["finding"] for row in forecast["tables"]["factors"])
        if (used - 1) * (shape["estimate"] - 1) < 0 and not stepped:
            found.append(f"the forecast has shape {used}, and replacement {shape['estimate']}")
    return found
