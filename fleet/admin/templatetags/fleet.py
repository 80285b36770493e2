"""Filters for the screens' templates. The theme loads this while it is itself being imported: do not import it here."""

from django import template

from fleet.admin.addresses import address
from fleet.analyses.figures import as_text, figure

register = template.Library()
register.filter("address", address)
register.filter("figure", figure)
# For attributes: a year or a part number must not be rounded.
register.filter("exact", as_text)


@register.filter
def words(name: str) -> str:
    return name.replace("_", " ")
