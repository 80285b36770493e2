"""fleetlife report"""

from __future__ import annotations

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from analytics.wording import listing
from fleet.config.commands.paths import typed_path
from fleet.config.commands.terminal import Commands, Refusal, add_parser, warn
from fleet.config.startup import start_django

if TYPE_CHECKING:
    from django.db.models import QuerySet

    from fleet.reports.models import Report
    from fleet.reports.periods import Period

_OWN_SCOPE = ("type", "site", "period", "timezone", "to", "name")


def add_command(commands: Commands) -> None:
    parser = add_parser(commands, "report", "make a report, archive it, and write its PDF and workbook")
    add = parser.add_argument
    add("--output", type=typed_path, default=Path(), metavar="FOLDER", help="where to write the files (default: here)")
    add("--as-of", metavar="WHEN", help="report on the last period that had ended by then (default: now)")
    add("--preview", action="store_true", help="only write the files: mail nothing and archive nothing")
    add = parser.add_argument_group("for a schedule").add_argument
    add("--schedule", metavar="NAME", help="make and mail its report on the period, unless that has been done")
    add("--again", action="store_true", help="make and mail another even so")
    add = parser.add_argument_group("without a schedule").add_argument
    add("--type", action="append", default=[], help="a component type; may be repeated (default: all)")
    add("--site", action="append", default=[], help="may be repeated (default: the whole fleet)")
    add("--period", choices=("day", "week", "month"), help="(default: month)")
    add("--timezone", metavar="TZ", help="in which periods begin and end (default: the system's)")
    add("--to", action="append", default=[], metavar="ADDRESS", help="mail it there; may be repeated")
    add("--name", help="its title (default: Fleet report)")

    def run(given: argparse.Namespace) -> None:
        if given.schedule is not None and (own := [f"--{name}" for name in _OWN_SCOPE if getattr(given, name)]):
            parser.error(f"a schedule has its own settings: leave out {listing(own)}")
        if given.again and (given.schedule is None or given.preview):
            parser.error("--again needs --schedule, and does not go with --preview")
        _report(given)

    parser.set_defaults(run=run)


def _report(given: argparse.Namespace) -> None:
    start_django()
    from fleet.reports.making import make_here
    from fleet.reports.models import Delivery, ReportFile

    # Before anything is mailed.
    given.output.mkdir(parents=True, exist_ok=True)
    report = _without_schedule(given) if given.schedule is None else _for_schedule(given)
    if report.finished and report.kind == report.Kind.EXTRA:
        warn(f"An earlier command made this report on {report.period}, but did not mail it to all. That is done now.")
    elif report.finished:
        warn(f"The report on {report.period} has been made before. These are its files; --again makes another.")
    report = make_here(report, lambda step: print(step, file=sys.stderr))
    if report.error:
        raise Refusal(f"The report could not be made. {report.error}")
    for note in report.content["notes"]:
        warn(note)
    for file in report.files.filter(name__in=[ReportFile.PDF, ReportFile.WORKBOOK]).order_by("name"):
        path = given.output / report.file_name(file.name.rpartition(".")[2])
        path.write_bytes(file.content)
        print(path)
    if given.preview:
        report.delete()
        return
    for delivery in report.deliveries.all():
        print(f"Mail to {delivery.address}: {delivery.error or delivery.get_status_display()}", file=sys.stderr)
    if report.deliveries.exclude(error="").exists():
        retried = report.deliveries.filter(status=Delivery.Status.WAITING).exists()
        raise Refusal(f"Not all mail was sent.{' A running scheduler will try again.' if retried else ''}")


def _for_schedule(given: argparse.Namespace) -> Report:
    from fleet.reports import reruns, scheduling
    from fleet.reports.models import Report, Schedule

    schedule = _named(Schedule.objects.all(), given.schedule, "schedule")
    period = _period(schedule.frequency, given.as_of, schedule.time_zone)
    if given.preview:
        return scheduling.ask_for(schedule, period, Report.Kind.PREVIEW)
    again = given.again and scheduling.regular_report(schedule, period)
    if again and (unmailed := reruns.take_over(scheduling.draft(schedule, period, Report.Kind.EXTRA))):
        return unmailed
    return scheduling.ask_for(schedule, period, Report.Kind.EXTRA if again else Report.Kind.REGULAR)


def _without_schedule(given: argparse.Namespace) -> Report:
    from django.conf import settings
    from django.core.exceptions import ValidationError

    from fleet.lifetimes.selection import find_type
    from fleet.records.models import ComponentType, Site
    from fleet.records.models.fields import NAME_LENGTH
    from fleet.reports import addressing, reruns
    from fleet.reports.models import Report

    zone, name = given.timezone or settings.TIME_ZONE, (given.name or "").strip() or "Fleet report"
    if given.timezone and zone not in addressing.time_zones():
        raise Refusal(f"{zone!r} is not a time zone such as Europe/Oslo.")
    if len(name) > NAME_LENGTH or not name.isprintable():
        raise Refusal(f"A report's name is one line of at most {NAME_LENGTH} characters.")
    if not ComponentType.objects.exists():
        raise Refusal("There is nothing to report on. Import some records first.")
    try:
        recipients = addressing.recipients(given.to)
    except ValidationError as error:
        raise Refusal(error.message) from None
    period = _period(given.period or "month", given.as_of, zone)
    report = Report(
        name=name,
        kind=Report.Kind.PREVIEW if given.preview else Report.Kind.EXTRA,
        type_ids=sorted({find_type(each).pk for each in given.type}),
        site_ids=sorted({_named(Site.objects.all(), each, "site").pk for each in given.site}),
        recipients=recipients,
        frequency=period.length,
        first_day=period.first_day,
        time_zone=zone,
    )
    return report if given.preview else reruns.take_over(report) or report


def _named(known: QuerySet[Any], name: str, noun: str) -> Any:
    for each in sorted(known, key=lambda each: each.name != name):
        if each.name.casefold() == name.strip().casefold():
            return each
    raise Refusal(f"There is no {noun} {name!r}. Known {noun}s: {listing(known.order_by('name'), most=20) or 'none'}.")


def _period(length: str, as_of: str | None, zone: str) -> Period:
    from django.utils import timezone

    from fleet.lifetimes.selection import parse_moment
    from fleet.reports.periods import Period
    from fleet.tabular.moments import FIRST_YEAR

    with timezone.override(zone):
        moment = parse_moment(as_of) if as_of else timezone.now()
    if not FIRST_YEAR <= moment.year <= timezone.now().year + 1:
        raise Refusal(f"--as-of must lie between the year {FIRST_YEAR} and now.")
    period = Period.last_ended(length, moment, zone)
    if period.end(zone) > timezone.now():
        raise Refusal(f"{period} has not ended yet, so its failures are not all known.")
    return period
