"""Database triggers that back up the rules which span rows, against writes that bypass `recording.writing`.

They are dropped before migrations and created after them: SQLite alters a table by rebuilding it, which would lose
its own triggers and trip over those of other tables.
"""

from dataclasses import dataclass
from typing import Any

from django.db import connections


@dataclass(frozen=True)
class Trigger:
    name: str
    table: str
    columns: str
    faulty_when: str
    message: str


def _last_before(table: str, group: list[str], until: str, *, ties: str, has: str, among: str = "TRUE") -> str:
    """Whether the last row to start before `until`, of those with the new row's values in `group`, `has` a fault.

    Only the index on the group and the time can give this order. Asked for the group by equality, a planner with
    stale statistics may walk the index on time instead, and an import turns quadratic.
    """
    theirs, ours = [f"o.{column}" for column in group], [f"NEW.{column}" for column in group]
    return f"""(
        SELECT ({", ".join(theirs)}) = ({", ".join(ours)}) AND ({has}) FROM {table} o
        WHERE ({", ".join(theirs)}, o.time) < ({", ".join(ours)}, {until}) AND {among}
        ORDER BY {" DESC, ".join([*theirs, "o.time", ties])} DESC LIMIT 1)"""


def _overlap(*group: str, among: str = "TRUE") -> str:
    # Stored installations do not overlap, so only the last one to start before this one ends can reach into it.
    return _last_before(
        "records_installation",
        list(group),
        "COALESCE(NEW.removed_at, {never})",
        ties="COALESCE(o.removed_at, {never})",
        has="o.removed_at IS NULL OR o.removed_at > NEW.time",
        among=f"o.id <> NEW.id AND {among}",
    )


TRIGGERS = (
    Trigger(
        "one_place",
        "records_installation",
        "component_id, time, removed_at",
        _overlap("component_id"),
        "a component is in one place at a time",
    ),
    Trigger(
        "one_component",
        "records_installation",
        "asset_id, position, time, removed_at",
        "NEW.asset_id IS NOT NULL AND NEW.position <> '' AND " + _overlap("asset_id", "position"),
        "a position holds one component at a time",
    ),
    Trigger(
        "one_child",
        "records_installation",
        "parent_id, position, time, removed_at",
        "NEW.parent_id IS NOT NULL AND NEW.position <> '' AND "
        + _overlap("parent_id", "position", among="o.parent_id IS NOT NULL"),
        "a position holds one component at a time",
    ),
    Trigger(
        "keeps_failures",
        "records_installation",
        "time, removed_at",
        """EXISTS (SELECT 1 FROM records_failure f
                   WHERE f.installation_id = NEW.id AND (f.time < NEW.time OR f.time > NEW.removed_at))""",
        "a failure lies within its installation",
    ),
    Trigger(
        "while_installed",
        "records_failure",
        "installation_id, time",
        """EXISTS (SELECT 1 FROM records_installation i
                   WHERE i.id = NEW.installation_id AND (NEW.time < i.time OR NEW.time > i.removed_at))""",
        "a failure lies within its installation",
    ),
    # Only the reading before is looked at: an import may put a reading, and then a reset, ahead of stored readings.
    Trigger(
        "runs_forwards",
        "records_meterreading",
        "asset_id, meter, time, value, reset",
        "NOT NEW.reset AND "
        + _last_before(
            "records_meterreading", ["asset_id", "meter"], "NEW.time", ties="o.reset", has="o.value > NEW.value"
        ),
        "a meter never runs backwards without a reset",
    ),
)


def _sqlite(trigger: Trigger) -> list[str]:
    condition = trigger.faulty_when.format(never="'9999'")
    return [
        f"""CREATE TRIGGER fleetlife_{trigger.name}_{event.split()[0]} AFTER {event} ON {trigger.table}
            WHEN {condition} BEGIN SELECT RAISE(ABORT, '{trigger.message}'); END"""
        for event in ("insert", f"update OF {trigger.columns}")
    ]


def _postgresql(trigger: Trigger) -> list[str]:
    condition = trigger.faulty_when.format(never="'infinity'")
    of_inserted = condition.replace("NEW.", "inserted.")
    refuse = f"RAISE check_violation USING MESSAGE = '{trigger.message}'"
    run = f"EXECUTE FUNCTION fleetlife_{trigger.name}()"
    return [
        # The plan is made once, maybe while the table is empty: without the settings, an import could turn quadratic,
        # or every form's one row be compiled to machine code as if it were a million.
        f"""CREATE FUNCTION fleetlife_{trigger.name}() RETURNS trigger LANGUAGE plpgsql
            SET enable_seqscan = off SET jit = off AS $$
            BEGIN
                IF TG_OP = 'UPDATE' THEN
                    IF {condition} THEN {refuse}; END IF;
                ELSIF EXISTS (SELECT 1 FROM inserted WHERE ({of_inserted}) IS TRUE) THEN {refuse};
                END IF;
                RETURN NULL;
            END $$""",
        # One query for all rows of an insert takes a fraction of the time of one for each.
        f"""CREATE TRIGGER {trigger.name}_insert AFTER INSERT ON {trigger.table}
            REFERENCING NEW TABLE AS inserted FOR EACH STATEMENT {run}""",
        f"CREATE TRIGGER {trigger.name}_update AFTER UPDATE OF {trigger.columns} ON {trigger.table} FOR EACH ROW {run}",
    ]


def drop(using: str, **_: Any) -> None:
    with connections[using].cursor() as cursor:
        for trigger in TRIGGERS:
            if connections[using].vendor == "sqlite":
                cursor.execute(f"DROP TRIGGER IF EXISTS fleetlife_{trigger.name}_insert")
                cursor.execute(f"DROP TRIGGER IF EXISTS fleetlife_{trigger.name}_update")
            else:
                cursor.execute(f"DROP FUNCTION IF EXISTS fleetlife_{trigger.name} CASCADE")


def create(using: str, **_: Any) -> None:
    connection = connections[using]
    if not {trigger.table for trigger in TRIGGERS} <= set(connection.introspection.table_names()):
        return
    drop(using)
    with connection.cursor() as cursor:
        for trigger in TRIGGERS:
            # The schema may be that of an earlier release.
            columns = {each.name for each in connection.introspection.get_table_description(cursor, trigger.table)}
            if not columns.issuperset(trigger.columns.split(", ")):
                continue
            for statement in (_sqlite if connection.vendor == "sqlite" else _postgresql)(trigger):
                cursor.execute(statement)
