"""Things for a plant to do, and what became of them."""

from datetime import UTC, datetime, timedelta

from tests.system import eventually

QUICK = {"component_type": 1, "method": "life-table", "as_of": "2024-04-10"}
# Thousands of limits, which take minutes.
SLOW = QUICK | {"method": "fit", "options": {"distribution": "makeham", "at": list(range(1, 1001))}}
_IMPORT = """
from fleet.jobs import queue
rows = (f"{{n}},{name},{name}-{{n % 100}},{{n}},2020-01-01,2021-01-01,failure" for n in range({rows}))
text = "serial,type,asset,position,installed,removed,reason\\n" + "\\n".join(rows)
upload = Upload.objects.create(name="{name}.csv", content=text.encode())
job = ImportJob.objects.create(name=upload.name, upload=upload, step="import")
queue.send_on_commit(job)
print(job.pk)
"""
_SCHEDULE = """
INSERT INTO reports_schedule
  (name, type_ids, site_ids, recipients, frequency, time_zone, weekday, day, time, paused, next_period)
VALUES ('{name}', '[1]', '[]', '["a@example.com"]', 'month', 'UTC', 0, 1, '00:00:00', FALSE, '{month}')
"""


def start_run(plant, question):
    status, run = plant.ask("/api/v1/runs", question)
    assert status == 202, run
    return run["id"]


def start_import(plant, name, rows):
    """As the wizard's last step does. Each row is an installation of a new type with this name."""
    return int(plant.shell(_IMPORT.format(name=name, rows=rows)))


def schedule_report(plant, name):
    """The scheduler will find that last month's is due."""
    month = (datetime.now(UTC).date().replace(day=1) - timedelta(days=1)).replace(day=1)
    plant.sql(_SCHEDULE.format(name=name, month=month))


def await_report(plant, name):
    return eventually(lambda: plant.sql(f"SELECT id FROM reports_report WHERE name = '{name}'"))[0][0]


def state(plant, table, pk):
    return plant.sql(f"SELECT status, error_code FROM {table} WHERE id = {pk}")[0]


def outcome(plant, table, pk):
    eventually(lambda: state(plant, table, pk)[0] in ("done", "failed"), 300)
    return state(plant, table, pk)


def imported(plant, name):
    """How many assets and installations of that import there are."""
    return plant.sql(
        "SELECT count(DISTINCT a.id), count(i.id) FROM records_asset a"
        f" LEFT JOIN records_installation i ON i.asset_id = a.id WHERE a.tag LIKE '{name}-%'"
    )[0]


def log(plant, reference, minute, events=1):
    """Log failures of a pump that is in service, a second apart. The same reference is the same request."""
    start = datetime(2024, 6, 1, tzinfo=UTC) + timedelta(minutes=minute)
    failures = [
        {"event": "failure", "serial": "P6", "time": str(start + timedelta(seconds=second)), "reference": reference}
        for second in range(events)
    ]
    return plant.ask("/api/v1/events", {"events": failures, "confirmed": True}, reference)[0]


def logged(plant, prefix):
    query = f"SELECT reference, count(*) FROM records_failure WHERE reference LIKE '{prefix}%' GROUP BY reference"
    return dict(plant.sql(query))
