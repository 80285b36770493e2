"""A child's installation has no asset, yet it belongs to the site of the asset that carries it."""

from datetime import date

from fleet.records.models import Asset, Site
from fleet.reports.models import Report
from fleet.reports.scope import newest_record, types_of
from tests.fleet.engines import moved_engine
from tests.fleet.log import day


def test_a_sites_report_covers_the_children_on_its_assets(log):
    moved_engine(log).install(0, "P", "T3").read(120, 2000).load()
    Asset.objects.filter(tag="T2").update(site=(site := Site.objects.create(name="North")))
    report = Report(first_day=date(2024, 3, 1), site_ids=[site.pk])
    engines, turbos = types_of(report).order_by("name")
    assert (engines.name, turbos.name) == ("engine", "turbo")
    assert newest_record(report, [turbos]) == day(100)
