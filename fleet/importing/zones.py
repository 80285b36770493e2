"""The time zone of each row's site, as it is on record or as the registers of the same import give it."""

from collections.abc import Iterable
from zoneinfo import available_timezones

import pandas as pd
from django.conf import settings

from fleet.importing import layouts
from fleet.records.former_names import present_names
from fleet.records.models import Asset, Site


class Zones:
    def __init__(self, files: Iterable[layouts.Laid]) -> None:
        zones = list(Site.objects.values_list("name", "time_zone"))
        sites = list(Asset.objects.values_list("tag", "site__name"))
        for laid in files:
            if laid.fields == layouts.SITES:
                valid = laid.cells[laid.cells["time_zone"].isin(available_timezones())]
                zones += zip(valid["site"], valid["time_zone"], strict=True)
            elif laid.fields == layouts.REGISTER:
                sites += zip(laid.cells["asset"], laid.cells["site"], strict=True)
        # What is on record comes last, and so prevails: a row that contradicts it will be rejected.
        self.by_site = {site.casefold(): zone for site, zone in reversed(zones) if site and zone}
        self.by_asset = {
            tag.casefold(): self.by_site.get(site.casefold()) for tag, site in reversed(sites) if tag and site
        }
        for known, model in ((self.by_site, Site), (self.by_asset, Asset)) if self.by_site else ():
            known.update(
                {old: known[new.casefold()] for old, new in present_names(model).items() if new.casefold() in known}
            )

    def of_asset(self, tag: str, site: str = "") -> str:
        return self.by_asset.get(tag.casefold()) or self.by_site.get(site.casefold()) or settings.TIME_ZONE

    def of(self, cells: pd.DataFrame) -> pd.Series | str:
        if not self.by_site:
            return settings.TIME_ZONE
        by_asset = cells["asset"].str.casefold().map(self.by_asset)
        by_site = cells["site"].str.casefold().map(self.by_site)
        return by_asset.astype("str").fillna(by_site.astype("str")).fillna(settings.TIME_ZONE)
