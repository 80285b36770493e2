from datetime import UTC, datetime

import pandas as pd
import pytest

import analytics
from fleet.analyses import execution, runs
from fleet.analyses.models import Analysis, Run
from fleet.config.cli import main
from fleet.records.models import ComponentType
from fleet.warehouse import of_analyses
from fleet.warehouse.models import Publication
from fleet.warehouse.publishing import publish
from tests.fleet.api.clients import client_of
from tests.fleet.engines import moved_engine
from tests.fleet.log import EXAMPLE, cells, day

AGES = (5, 7, 9, 12, 15)


def published(as_of=100):
    publish((job := Publication.objects.create(as_of=day(as_of))).pk)
    job.refresh_from_db()
    assert (job.status, job.error) == ("done", "")
    return job


@pytest.fixture
def fans(log):
    """Five fans, of which the third is suspended; a valve that never failed; a belt of unknown age."""
    for age in AGES:
        log.install(0, f"F{age}", position=str(age), type="fan", load=age / 2, component_type="x")
        log.remove(age, f"F{age}", "preventive" if age == 9 else "failure")
    log.install(0, "V", position="v", type="valve", site="Pit", asset_model="007")
    log.install(0, "B", position="b", type="belt", age_days="unknown")
    log.load()


def test_the_worked_example(example, warehouse):
    published()
    for table, columns in (("lifetimes", ["unit", "entry", "time", "event"]), ("sequences", ["unit", "start", "stop"])):
        rows = warehouse.read(f"SELECT * FROM {table} ORDER BY {', '.join(columns)}")
        expected = pd.read_csv(EXAMPLE / f"{table}_days.csv").assign(
            unit=lambda rows: rows["serial"] + "/" + rows["life"].astype(str)
        )
        assert cells(rows, *columns) == sorted(cells(expected, *columns))
        assert (set(rows["age_unit"]), set(pd.to_datetime(rows["as_of"], utc=True))) == ({"days"}, {day(100)})


def test_estimates_are_those_of_r(fans, warehouse):
    """survfit(conf.type = "log-log") and survreg, of Surv(c(5, 7, 9, 12, 15), c(1, 1, 0, 1, 1))."""
    published()
    curve = warehouse.read("SELECT * FROM survival_curves WHERE component_type = 'fan' ORDER BY time")
    assert curve["survival"].tolist() == pytest.approx([0.8, 0.6, 0.6, 0.3, 0])
    assert cells(curve, "lower_limit", "upper_limit")[0] == pytest.approx((0.2038093, 0.9691798), rel=1e-5)
    fit = warehouse.read("SELECT * FROM estimates WHERE component_type = 'fan'").set_index("quantity")
    expected = {"weibull_shape": 2.977336, "weibull_scale": 11.62866, "b10_life": 5.461046}
    assert fit.loc[list(expected), "estimate"].to_dict() == pytest.approx(expected, rel=1e-5)
    assert ((fit["lower_limit"] < fit["estimate"]) & (fit["estimate"] < fit["upper_limit"])).all()


def test_downtime_is_published_by_month_by_mode_and_by_asset(log, warehouse):
    log.install(0, "P1").add(30, "outage", serial="P1", end=day(33).isoformat(), mode="leak", cost=70).load()
    published(60)
    months = warehouse.read("SELECT * FROM monthly_figures ORDER BY period")
    assert cells(months, "period", "downtime_hours", "repair_hours_median", "availability") == [
        ("2024-01", 24, 72, pytest.approx(30 / 31)),
        ("2024-02", 48, None, pytest.approx(27 / 29)),
    ]
    losses = warehouse.read("SELECT * FROM losses ORDER BY grouped_by")
    assert cells(losses, "grouped_by", "name", "downtime_hours", "cost") == [
        ("asset", "T1", 72, 70),
        ("mode", "leak", 72, 70),
    ]


def test_types_that_cannot_be_fitted_say_why_and_stop_nothing(fans, warehouse):
    ComponentType.objects.create(name="tyre", default_scale="km")
    assert published().outcome.startswith("6 lifetimes of 4 types, 1 Weibull fit")
    types = warehouse.read("SELECT * FROM component_types ORDER BY component_type")
    assert cells(types, "component_type", "lives", "failures", "lives_left_out") == [
        ("belt", 0, 0, 1),
        ("fan", 5, 4, 0),
        ("tyre", None, None, None),
        ("valve", 1, 0, 0),
    ]
    assert set(cells(warehouse.read("SELECT * FROM warnings"), "component_type", "about", "code")) >= {
        ("belt", "lifetimes", "left_out"),
        ("tyre", "lifetimes", "invalid_selection"),
        ("valve", "estimates", "no_failures"),
    }
    left_out = warehouse.read("SELECT * FROM left_out WHERE missing_from = 'lifetimes'")
    assert cells(left_out, "unit", "reason") == [("B/1", "unknown_age")]


def test_a_fault_in_one_method_stops_nothing(fans, warehouse, monkeypatch):
    real = analytics.run
    monkeypatch.setattr(
        analytics, "run", lambda name, *rest, **more: real(name, *rest, **more) if name == "fit" else 1 / 0
    )
    published()
    faults = warehouse.read("SELECT * FROM warnings WHERE code = 'internal_error'")
    assert sorted(faults["about"]) == ["monthly_figures"] * 3 + ["survival_curves"] * 2 + ["unit_risks"] * 2
    assert len(warehouse.read("SELECT * FROM estimates")) == 6


def test_attributes_keep_their_kinds(fans, warehouse):
    published()
    rows = warehouse.read(
        "SELECT attribute, number_value, text_value, site FROM lifetimes JOIN attributes USING (component_type, unit) "
        "WHERE serial = 'F5' ORDER BY attribute"
    )
    assert cells(rows, *rows.columns) == [
        ("asset_model", None, "007", "Pit"),
        ("component_type", None, "x", "Pit"),
        ("load", 2.5, None, "Pit"),
    ]


def test_only_the_latest_answer_of_a_saved_analysis_is_published(fans, log, warehouse, monkeypatch):
    def run(kind, method, **question):
        fields = {"type": ComponentType.objects.get(name=kind), "method": method, "scale": "days"}
        analysis, _ = Analysis.objects.update_or_create(name=kind, defaults=fields | question)
        execution.execute(runs.new_run(analysis, Run.Origin.PERSON).pk)

    run("fan", "kaplan-meier", options={"at": [6]})
    run("fan", "kaplan-meier", options={"at": [8]})
    run("valve", "fit")
    crashed = runs.new_run(Analysis.objects.get(name="fan"), Run.Origin.PERSON)
    Run.objects.filter(pk=crashed.pk).update(status="failed", error="x", error_code="worker_lost", finished_at=day(1))
    log.install(1, "F1", position="1", type="fan").load()
    monkeypatch.setattr(of_analyses, "MOST_ROWS", 4)
    published()
    rows = warehouse.read("SELECT * FROM analyses ORDER BY name")
    assert cells(rows.assign(refused=rows["refusal"].notna()), "name", "stale", "refused") == [
        ("fan", 1, False),
        ("valve", 0, True),
    ]
    found = warehouse.read("SELECT * FROM analysis_results").set_index(["table_name", "column_name"])["number_value"]
    found = found.to_dict()
    assert (found["at", "time"], found["at", "survival"], found["summary", "failures"]) == pytest.approx((8, 0.6, 4))
    assert ("curve", "time") not in found
    assert len(warehouse.read("SELECT * FROM warnings WHERE code = 'table_not_published'")) == 1


def test_the_command(fans, warehouse, capsys, settings):
    assert main(["publish", "--as-of", "2024-01-07T02:00+02:00"]) == 0
    said = capsys.readouterr()
    assert "6 lifetimes" in said.out
    assert "belt: Left out" in said.err
    assert pd.to_datetime(warehouse.read("SELECT as_of FROM publication")["as_of"], utc=True).tolist() == [day(6)]
    assert warehouse.read("SELECT sum(event) AS n FROM lifetimes")["n"].tolist() == [1]
    settings.WAREHOUSE_URL = "mysql://db/facts"
    assert main(["publish"]) == 1
    assert "WAREHOUSE_URL must" in Publication.objects.get(status="failed").error


def test_a_child_is_published_with_the_asset_that_carries_it(log, warehouse):
    moved_engine(log).fail(80, "U1").load()
    published()
    rows = warehouse.read("SELECT * FROM lifetimes WHERE component_type = 'turbo'")
    assert cells(rows, "asset", "position", "time", "event") == [("T2", "engine > turbo", 70, 1)]


def test_a_pipe_of_1889_comes_through_the_api_to_the_warehouse_with_its_types_size(warehouse, log, admin_user):
    log.install(0, "M2", "West", "", type="main", length=120).load()
    log.load("type,default_scale,size\nmain,days,length\n")
    api, laid = client_of(admin_user), datetime(1889, 5, 1, tzinfo=UTC)
    event = {"event": "install", "time": laid.isoformat(), "asset": "West", "type": "main", "serial": "M1"}
    body = {"events": [event], "confirmed": True}
    assert api.post("/api/v1/events", body, "application/json", headers={"Idempotency-Key": "k"}).status_code == 201
    assert api.get(f"/api/v1/component-types/{ComponentType.objects.get().pk}").json()["size"] == "length"
    published()
    assert warehouse.read("SELECT max(time) AS age FROM lifetimes")["age"][0] == (day(100) - laid).days
    assert list(warehouse.read("SELECT size_attribute FROM component_types")["size_attribute"]) == ["length"]
