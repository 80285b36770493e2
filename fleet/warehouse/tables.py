"""The warehouse's tables, which docs/exports.md describes. A change here needs a revision, and may only add."""

from typing import Any

import sqlalchemy as sa

metadata = sa.MetaData()
_MOMENT = sa.DateTime(timezone=True)


def _table(name: str, comment: str, key: tuple[str, ...] = (), /, **types: Any) -> sa.Table:
    """Every row names its publication, so that a reader can tell if two of its queries straddled one."""
    columns = [
        sa.Column(column, kind, primary_key=column in key, autoincrement=False) for column, kind in types.items()
    ]
    return sa.Table(
        name, metadata, sa.Column("publication_id", sa.BigInteger, nullable=False), *columns, comment=comment
    )


_OF_TYPE = {"component_type": sa.Text, "as_of": _MOMENT, "age_unit": sa.Text}
_LIFE = {"unit": sa.Text, "serial": sa.Text, "life": sa.Integer}
_LIMITS = {"lower_limit": sa.Double, "upper_limit": sa.Double, "confidence": sa.Double}
_VALUE = {"number_value": sa.Double, "text_value": sa.Text}

publication = _table(
    "publication",
    "One row: the publication that all the tables hold",
    as_of=_MOMENT,
    records_read_at=_MOMENT,
    software_version=sa.Text,
)
component_types = _table(
    "component_types",
    "One row a component type, with its counts and findings",
    ("component_type",),
    **_OF_TYPE,
    description=sa.Text,
    planned_cost=sa.Double,
    failure_cost=sa.Double,
    lives=sa.BigInteger,
    failures=sa.BigInteger,
    lives_left_out=sa.BigInteger,
    survival_verdict=sa.Text,
    weibull_verdict=sa.Text,
    forecast_verdict=sa.Text,
    size_attribute=sa.Text,
)
lifetimes = _table(
    "lifetimes",
    "One row a life: the age at its first failure (event 1), or else the age reached (event 0)",
    ("component_type", "unit"),
    **_OF_TYPE,
    **_LIFE,
    asset=sa.Text,
    position=sa.Text,
    site=sa.Text,
    entry=sa.Double,
    last_good=sa.Double,
    time=sa.Double,
    event=sa.Integer,
    outcome=sa.Text,
    mode=sa.Text,
    estimated=sa.Integer,
)
sequences = _table(
    "sequences",
    "Every failure of each life: stretches of age from start to stop, with event failures at stop",
    **_OF_TYPE,
    **_LIFE,
    start=sa.Double,
    stop=sa.Double,
    event=sa.Integer,
    cost=sa.Double,
)
attributes = _table(
    "attributes",
    "One row for each attribute of each life",
    component_type=sa.Text,
    unit=sa.Text,
    attribute=sa.Text,
    **_VALUE,
    measured_in=sa.Text,
)
left_out = _table(
    "left_out",
    "Lives that could not be aged, and so are missing from lifetimes or sequences",
    component_type=sa.Text,
    missing_from=sa.Text,
    unit=sa.Text,
    reason=sa.Text,
    explanation=sa.Text,
    failures=sa.Integer,
)
survival_curves = _table(
    "survival_curves",
    "The Kaplan-Meier curve of each type: the share that survives beyond each age",
    **_OF_TYPE,
    time=sa.Double,
    at_risk=sa.BigInteger,
    failures=sa.BigInteger,
    suspensions=sa.BigInteger,
    survival=sa.Double,
    **_LIMITS,
)
estimates = _table(
    "estimates",
    "The Weibull fit of each type: shape, scale, B lives and mean life",
    ("component_type", "quantity"),
    **_OF_TYPE,
    quantity=sa.Text,
    estimate=sa.Double,
    **_LIMITS,
    extrapolated=sa.Integer,
)
unit_risks = _table(
    "unit_risks",
    "One row for each unit in service: its chance of failing in the coming months, by the default forecast",
    ("component_type", "unit"),
    **_OF_TYPE,
    unit=sa.Text,
    serial=sa.Text,
    asset=sa.Text,
    position=sa.Text,
    risk_rank=sa.Integer,
    months=sa.Integer,
    age=sa.Double,
    chance=sa.Double,
    **_LIMITS,
    expected=sa.Double,
    cost=sa.Double,
    reason=sa.Text,
)
monthly_figures = _table(
    "monthly_figures",
    "One row for each type and month: failures, repair times, downtime, availability and cost",
    ("component_type", "period"),
    **_OF_TYPE,
    period=sa.Text,
    time_zone=sa.Text,
    partial=sa.Integer,
    exposure=sa.Double,
    failures=sa.BigInteger,
    **dict.fromkeys(("mtbf", "mttr", "repair_hours_median", "repair_hours_p90"), sa.Double),
    **dict.fromkeys(("service_hours", "downtime_hours", "availability", "cost"), sa.Double),
)
losses = _table(
    "losses",
    "The failures, downtime and cost of those months, once by mode and once by asset",
    **_OF_TYPE,
    grouped_by=sa.Text,
    name=sa.Text,
    failures=sa.BigInteger,
    downtime_hours=sa.Double,
    cost=sa.Double,
)
analyses = _table(
    "analyses",
    "The latest run of each saved analysis, which has an as-of moment of its own",
    ("analysis_id",),
    analysis_id=sa.BigInteger,
    name=sa.Text,
    method=sa.Text,
    **_OF_TYPE,
    asset=sa.Text,
    mode=sa.Text,
    conditions=sa.Text,
    sequence_unit=sa.Text,
    options=sa.Text,
    computed_at=_MOMENT,
    stale=sa.Integer,
    verdict=sa.Text,
    refusal=sa.Text,
)
analysis_results = _table(
    "analysis_results",
    "One row for each figure of the summary, and each cell of the tables, of those runs",
    analysis_id=sa.BigInteger,
    table_name=sa.Text,
    row_index=sa.Integer,
    column_name=sa.Text,
    label=sa.Text,
    **_VALUE,
)
cases = _table(
    "cases",
    "One row a case, as it stands now, with the latest check of its fix",
    ("case_id",),
    case_id=sa.BigInteger,
    **dict.fromkeys(("title", "description", "component_type", "mode", "conditions", "treated"), sa.Text),
    compared=sa.Integer,
    **dict.fromkeys(("owner", "status", "cause_category", "root_cause"), sa.Text),
    **dict.fromkeys(("opened_on", "closed_on", "effective_on", "returned_on"), sa.Date),
    outcome=sa.Text,
    verdict=sa.Text,
    checked_at=_MOMENT,
    **dict.fromkeys(("failures_after", "expected_after", "ratio", "ratio_lower", "ratio_upper"), sa.Double),
    **dict.fromkeys(("failures_saved", "failures_saved_lower", "failures_saved_upper"), sa.Double),
    **dict.fromkeys(("money_saved", "money_saved_lower", "money_saved_upper", "months_needed"), sa.Double),
)
case_actions = _table(
    "case_actions",
    "One row for each action of a case",
    ("action_id",),
    action_id=sa.BigInteger,
    case_id=sa.BigInteger,
    title=sa.Text,
    owner=sa.Text,
    **dict.fromkeys(("due_on", "done_on", "effective_on"), sa.Date),
    new_part=sa.Integer,
    overdue=sa.Integer,
)
alerts = _table(
    "alerts",
    "One row an alert, as it stands now",
    ("alert_id",),
    alert_id=sa.BigInteger,
    **dict.fromkeys(("component_type", "kind", "status", "headline", "site", "mode", "conditions"), sa.Text),
    **dict.fromkeys(("since", "until"), sa.Date),
    **dict.fromkeys(("observed", "expected"), sa.Double),
    **dict.fromkeys(("raised_at", "answered_at"), _MOMENT),
    **dict.fromkeys(("answered_by", "note"), sa.Text),
    case_id=sa.BigInteger,
)
gaps = _table(
    "gaps",
    "One row a gap in the records; a null type or site stands for all",
    **dict.fromkeys(("component_type", "site"), sa.Text),
    **dict.fromkeys(("first_day", "last_day"), sa.Date),
    note=sa.Text,
)
warnings = _table(
    "warnings",
    "What a reader should know about a table, and why an estimate is missing",
    component_type=sa.Text,
    analysis_id=sa.BigInteger,
    about=sa.Text,
    code=sa.Text,
    message=sa.Text,
)
