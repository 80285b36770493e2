"""A large fleet of pumps, written straight into the tables.

Each asset has five positions, which hold ten pumps in turn over 3,000 days, and 20 readings of its hour meter.
"""

import json
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd
from django.core.management.color import no_style
from django.db import connection
from django.db.models import Max
from django.utils import timezone

from fleet.records import locking, models, triggers
from fleet.records.models import RECORD_MODELS

TYPE = "Made-up pump"
_POSITIONS, _TURNS, _READINGS, _TURN = 5, 10, 20, 300 * 86_400
_STAYS = _POSITIONS * _TURNS
_REASONS = {"failure": 0.3, "no_fault_found": 0.03, "preventive": 0.5, "retired": 0.17}
# Shares of the stays, then of the assets.
_TRANSFERRED, _REPAIRED_IN_PLACE, _RENEWED, _USED, _UNDATED = 0.05, 0.1, 0.02, 0.02, 0.002
_WITH_START, _WITH_GAP = 0.2, 0.02
_START = datetime.now(UTC).replace(tzinfo=None) - timedelta(seconds=_TURNS * _TURN, days=2)


def events() -> int:
    kinds = (models.Installation, models.Failure, models.Repair, models.MeterReading, models.RecordsMark)
    return sum(kind.objects.count() for kind in kinds) + models.Installation.objects.exclude(removed_at=None).count()


def add_fleet(lives: int) -> None:
    """Add about this many lives, with 2.7 events to a life."""
    rng = np.random.default_rng(lives)
    triggers.drop("default")
    with locking.exclusive():
        kind = models.ComponentType.objects.filter(name=TYPE).first() or _add_type()
        modes = list(kind.modes.values_list("pk", flat=True))
        assets = _add_assets(rng, round(lives * 1.025 / _STAYS))
        _add_failures(rng, _add_stays(rng, kind.pk, modes, assets), modes)
        # As if one event in three had been logged by itself.
        models.Change.objects.bulk_create((models.Change(type=kind) for _ in range(lives)), 2000)
        with connection.cursor() as cursor:
            for statement in connection.ops.sequence_reset_sql(no_style(), RECORD_MODELS):
                cursor.execute(statement)
    triggers.create("default")
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute("VACUUM ANALYZE")


def _add_type() -> models.ComponentType:
    (kind,) = _insert(models.ComponentType, name=[TYPE], default_scale="hours")
    _insert(models.FailureMode, type_id=kind, name=["leak", "bearing", "seal"])
    _insert(models.Attribute, type_id=kind, name=["maker"], kind="text", choices="[]")
    return models.ComponentType.objects.get(pk=kind)


def _add_assets(rng: np.random.Generator, count: int) -> np.ndarray:
    known = models.Asset.objects.count()
    names = [f"Made-up site {known}-{number}" for number in range(20)]
    sites = _insert(models.Site, name=names)
    tags = [f"U{known + number}" for number in range(count)]
    assets = _insert(models.Asset, tag=tags, site_id=rng.choice(sites, count))
    seconds = (np.arange(_READINGS) + rng.random((count, _READINGS))) * _TURNS * _TURN / _READINGS
    hours = rng.integers(500, 3000, (count, _READINGS)).cumsum(axis=1)
    read = np.repeat(assets, _READINGS)
    _insert(models.MeterReading, asset_id=read, meter="hours", time=_times(seconds.ravel()), value=hours.ravel())
    draw = rng.random(count)
    marks = ((_WITH_START, "start", 0), (_WITH_GAP, "stop", 4 * _TURN), (_WITH_GAP, "start", 5 * _TURN))
    for share, kind, second in marks:
        _insert(models.RecordsMark, asset_id=assets[draw < share], kind=kind, time=_times(np.array([second]))[0])
    return assets


def _add_stays(rng: np.random.Generator, kind: int, modes: list[int], assets: np.ndarray) -> pd.DataFrame:
    number = np.arange(len(assets) * _STAYS)
    turn = number % _TURNS
    fitted = (turn + 0.9 * rng.random(len(number))) * _TURN
    removed = np.where(turn < _TURNS - 1, np.roll(fitted, -1), np.nan)
    reason = np.where(np.isnan(removed), "", rng.choice(list(_REASONS), len(number), p=list(_REASONS.values())))
    # A transferred pump comes back two turns later, on the next asset.
    may_move = number[(turn < _TURNS - 2) & (number < len(number) - _STAYS)]
    moved = rng.choice(may_move, round(_TRANSFERRED * len(number)), replace=False)
    reason[moved] = "transfer"
    first_stay = number.copy()
    for _ in range(_TURNS // 2):
        first_stay[moved + _STAYS + 2] = first_stay[moved]
    firsts, which = np.unique(first_stay, return_inverse=True)
    # Serials say nothing of the order in which the rows are stored.
    serials = [f"{each:06}-{assets[0]}" for each in rng.permutation(len(firsts))]
    makers = rng.choice([json.dumps({"maker": name}) for name in ("Acme", "Borg")], len(firsts))
    components = _insert(models.Component, type_id=kind, serial=serials, attributes=makers)
    used = components[rng.random(len(components)) < _USED]
    for scale, most in (("days", 300), ("hours", 4000)):
        _insert(models.ArrivalAge, component_id=used, scale=scale, age=rng.integers(1, most, len(used)))
    ids = _insert(
        models.Installation,
        component_id=components[which],
        asset_id=assets[number // _STAYS],
        position=np.array(["A", "B", "C", "D", "E"])[number // _TURNS % _POSITIONS],
        time=_times(fitted),
        time_known=(turn > 0) | (rng.random(len(number)) > _UNDATED * _TURNS),
        removed_at=_times(removed),
        removal_reason=reason,
        removal_mode_id=np.where(reason == "failure", rng.choice(np.array(modes, object), len(number)), np.array(None)),
    )
    ends = np.nan_to_num(removed, nan=_TURNS * _TURN)
    return pd.DataFrame({"id": ids, "component": components[which], "t0": fitted, "t1": ends, "reason": reason})


def _add_failures(rng: np.random.Generator, stays: pd.DataFrame, modes: list[int]) -> None:
    """Some are repaired in place. Of those that lead to a removal, half have a record of their own."""
    stays = stays.assign(draw=rng.random(len(stays)))
    repaired = stays[stays["draw"] < _REPAIRED_IN_PLACE]
    final = stays[stays["reason"].isin(["failure", "no_fault_found"]) & (rng.random(len(stays)) < 0.5)]
    for failed, share in ((repaired, 0.5), (final, 0.99)):
        at = (failed["t0"] + share * (failed["t1"] - failed["t0"])).to_numpy()
        _insert(
            models.Failure,
            installation_id=failed["id"],
            time=_times(at),
            last_good=_times(np.where(rng.random(len(at)) < 0.1, at - 7 * 86_400, np.nan)),
            mode_id=rng.choice(modes, len(at)),
            severity=rng.choice(["", "critical", "degraded"], len(at)),
        )
    _insert(
        models.Repair,
        component_id=repaired["component"],
        time=_times((repaired["t0"] + 0.51 * (repaired["t1"] - repaired["t0"])).to_numpy()),
        effect=np.where(repaired["draw"] < _RENEWED, "renewal", "minimal"),
    )


def _times(seconds: np.ndarray) -> list[str | None]:
    moments = np.datetime64(_START, "s") + np.nan_to_num(seconds).astype("timedelta64[s]")
    texts = zip(np.datetime_as_string(moments).tolist(), np.isnan(seconds).tolist(), strict=True)
    return [None if missing else text.replace("T", " ") for text, missing in texts]


def _insert(model: type[models.Record], **given: Any) -> np.ndarray:
    """Write the rows, with the change history that an import would give them, and return their ids."""
    last = model._default_manager.aggregate(last=Max("pk"))["last"] or 0
    required = [field for field in model._meta.concrete_fields if not (field.null or field.primary_key)]
    defaults = {field.attname: field.get_default() for field in required if field.attname not in given}
    rows = pd.DataFrame({**{name: "{}" if value == {} else value for name, value in defaults.items()}, **given})
    rows["id"] = np.arange(len(rows)) + last + 1
    values: Any = rows.astype(object).where(rows.notna(), None).itertuples(index=False, name=None)
    table, columns = model._meta.db_table, ", ".join(map(connection.ops.quote_name, rows.columns))
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            with cursor.copy(f"COPY {table} ({columns}) FROM STDIN") as copy:
                for row in values:
                    copy.write_row(row)
        else:
            cursor.executemany(f"INSERT INTO {table} ({columns}) VALUES ({', '.join(['%s'] * rows.shape[1])})", values)
        cursor.execute(
            f"INSERT INTO {model.history.model._meta.db_table} ({columns}, history_date, history_type, history_import) "
            f"SELECT {columns}, %s, '+', 0 FROM {table} WHERE id > %s",
            [connection.ops.adapt_datetimefield_value(timezone.now()), last],
        )
    return rows["id"].to_numpy()
