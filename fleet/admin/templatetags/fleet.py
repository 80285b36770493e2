"""Filters for the screens' templates. The theme loads this while it is itself being imported: do not import it here."""

from django import template

from analytics.display import cell_text
from analytics.wording import chance, number
from fleet.admin.addresses import address
from fleet.analyses.figures import as_text
from fleet.analyses.outlook.points import expected_text

register = template.Library()
register.filter("address", address)
register.filter("figure", cell_text)
register.filter("chance", chance)
register.filter("rough", lambda value: number(value, 3))
register.filter("expected", lambda value: "" if value is None else expected_text(value))
# For attributes: a year or a part number must not be rounded.
register.filter("exact", as_text)


@register.filter
def words(name: str) -> str:
    return name.replace("_", " ")
