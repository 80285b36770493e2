"""The pages and API answers that the benchmark asks for, about one type."""

from django.contrib.auth.models import User
from django.test import Client

from fleet.analyses import execution
from fleet.api import tokens
from fleet.api.models import Token
from fleet.api.snapshots import taking
from fleet.records.models import Asset, ComponentType, Failure, Installation

_LISTS = ("installation", "failure", "repair", "meterreading", "recordsmark", "component", "asset")
_API_LISTS = ("installations", "failures", "repairs", "readings", "components", "assets")


def visitor() -> Client:
    user, _ = User.objects.get_or_create(username="benchmark", is_superuser=True, is_staff=True)
    secret = tokens.issue(Token(user=user, name="benchmark"))
    client = Client(headers={"host": "localhost", "authorization": f"Bearer {secret}"})
    client.force_login(user)
    return client


def addresses(client: Client, type_name: str) -> dict[str, str]:
    """By name. Whatever a worker would have prepared is prepared here."""
    kind = ComponentType.objects.get(name=type_name)
    stay = Installation.objects.filter(component__type=kind, component__tracked=True, parent=None).earliest("pk")
    part, asset, failure = stay.component, Asset.objects.get(installations=stay), Failure.objects.latest("pk")
    failing = failure.installation.component.type_id
    survival = f"/api/v1/component-types/{kind.pk}/survival?wait=0&at=1000,2000"
    lifetimes = f"/api/v1/component-types/{kind.pk}/lifetimes?wait=0"
    run = client.get(survival).json()["run"]
    execution.execute(run)
    taking.take(client.get(lifetimes).json()["snapshot"])
    records, of_type = "/admin/records", f"type__id__exact={kind.pk}"
    choices = "/admin/autocomplete/?app_label=records&model_name=failure&field_name=installation"
    return {
        "Dashboard": "/admin/",
        "Type": f"{records}/componenttype/{kind.pk}/",
        "Data quality": f"/admin/data-quality/?type={kind.pk}",
        "Asset": f"{records}/asset/{asset.pk}/",
        "Component": f"{records}/component/{part.pk}/",
        "Change log": "/admin/change-log/",
        **{f"List: {name}": f"{records}/{name}/" for name in _LISTS},
        "List: installations of a type": f"{records}/installation/?component__{of_type}",
        "List: installations by reason": f"{records}/installation/?removal_reason__exact=failure",
        "List: installations by position": f"{records}/installation/?o=3",
        "List: installations by removal": f"{records}/installation/?o=-5",
        "List: failures of a type": f"{records}/failure/?installation__component__type__id__exact={failing}",
        "List: readings of a meter": f"{records}/meterreading/?meter=hours",
        "List: components of a type": f"{records}/component/?{of_type}",
        "Search: installations, by serial": f"{records}/installation/?q={part.serial}",
        "Search: failures, by tag": f"{records}/failure/?q={asset.tag}",
        "Search: components, by serial": f"{records}/component/?q={part.serial}",
        "Search: installations, by fragment": f"{records}/installation/?q={part.serial[:-1]}",
        "Form: installation": f"{records}/installation/{stay.pk}/change/",
        "Form: failure": f"{records}/failure/{failure.pk}/change/",
        "Form: choices of installation": choices,
        "Form: analysis": f"/admin/analyses/analysis/add/?type={kind.pk}&method=kaplan-meier",
        "Form: choice of asset": f"/admin/analyses/analysis/add/?type={kind.pk}&method=system",
        "History of a record": f"{records}/installation/{stay.pk}/history/",
        "Runs": "/admin/analyses/run/",
        "Result": f"/admin/analyses/run/{run}/change/",
        "Result: data used": f"/admin/analyses/run/{run}/tables/data/",
        "Logbook: home": "/log/",
        "Logbook: search by serial": f"/log/?q={part.serial}",
        "Logbook: search by fragment": f"/log/?q={part.serial[:-1]}",
        "Logbook: asset": f"/log/assets/{asset.pk}/",
        "Logbook: part": f"/log/parts/{part.pk}/",
        "Logbook: fitting": f"/log/fit/?asset={asset.pk}",
        "Logbook: meter round": f"/log/readings/?site={asset.site_id}",
        "Logbook: labels": "/log/labels/",
        **{f"API: {name}": f"/api/v1/{name}" for name in _API_LISTS},
        **{f"API: {name} of a type": f"/api/v1/{name}?component_type={kind.pk}" for name in _API_LISTS[:3]},
        "API: installations by tag": f"/api/v1/installations?tag={asset.tag}",
        "API: lifetimes": lifetimes,
        "API: survival, CSV at two ages": f"{survival}&format=csv",
        "API: survival, JSON": survival,
    }
