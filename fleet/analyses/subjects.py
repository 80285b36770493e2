"""Which methods are asked of an asset rather than of a component type. Needs no Django."""

from analytics import AnalysisError


def is_about_an_asset(method: str) -> bool:
    return method == "system"


def check_subject(method: str, *, of_asset: bool, mode: str | None) -> None:
    """For a question to the records."""
    if is_about_an_asset(method) != of_asset:
        subjects = "a component type, not of an asset" if of_asset else "an asset, not of a component type"
        raise AnalysisError("invalid_selection", f"{method} is asked of {subjects}.")
    if of_asset and mode:
        raise AnalysisError("invalid_selection", f"A failure of any mode stops a component, so {method} takes no mode.")
