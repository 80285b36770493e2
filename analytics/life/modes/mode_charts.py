"""The charts of failure modes, commonest mode first."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from analytics.charts.chart import Chart, picklable
from analytics.charts.step_panels import MOST_PANELS, Axis, StepLine, step_chart
from analytics.life.curves.survival_curve import SurvivalCurve
from analytics.life.modes.mode_study import ModeStudy
from analytics.wording import Wording

Line = Callable[[ModeStudy, str], StepLine]


@picklable
def mode_charts(
    studies: Mapping[str, ModeStudy], modes: Sequence[str], by: str | None, wording: Wording, confidence: float
) -> list[Chart]:
    """Without groups the modes share a panel; with them each mode has a panel, in which to compare the groups."""
    ranked = sorted(modes, key=lambda mode: -sum(study.curves[mode].failures for study in studies.values()))

    def chart(name: str, title: str, line: Line, axis: Axis) -> Chart:
        def panels() -> dict[str, list[StepLine]]:
            if not by:
                return {"": [line(studies[""], mode) for mode in ranked]}
            return {
                f"Mode {mode}": [replace(line(study, mode), name=group) for group, study in studies.items()]
                for mode in ranked[:MOST_PANELS]
            }

        return step_chart(name, title, panels, len(modes) if by else 1, axis, by or "Mode", wording, confidence)

    def gains() -> dict[str, list[StepLine]]:
        return {
            f"{by} {group}" if by else "": [
                *(_survival(f"Without {mode}", study.curves[mode].designed_out()) for mode in ranked[:3]),
                _survival("As now", study.overall),
            ]
            for group, study in list(studies.items())[:MOST_PANELS]
        }

    title = "Survival with one of the commonest modes designed out, if modes act independently"
    return [
        chart("incidence", "Cumulative incidence of each mode", _incidence, Axis("Failed by the mode", "share")),
        chart("hazard", "Cumulative hazard of each mode", _hazard, Axis("Cumulative hazard", "log")),
        step_chart("designed-out", title, gains, len(studies), Axis("Surviving", "share"), "", wording, confidence),
    ]


def _steps(study: ModeStudy, mode: str, columns: Sequence[str]) -> StepLine:
    time, value, lower, upper = study.curves[mode].steps[["time", *columns]].to_numpy().T
    return StepLine(mode, time, value, lower, upper, study.cohort.last_age)


def _incidence(study: ModeStudy, mode: str) -> StepLine:
    return _steps(study, mode, ["incidence", "lower", "upper"]).starting(study.cohort.first_age, 0.0)


def _hazard(study: ModeStudy, mode: str) -> StepLine:
    line = _steps(study, mode, ["cumulative_hazard", "cumulative_hazard_lower", "cumulative_hazard_upper"])
    return replace(line, fitted=study.fits[mode].hazard_from(study.cohort.first_age)) if mode in study.fits else line


def _survival(name: str, curve: SurvivalCurve) -> StepLine:
    line = StepLine(name, curve.time, curve.survival, curve.lower, curve.upper, curve.cohort.last_age)
    return line.starting(curve.cohort.first_age, 1.0)
