"""The address at which a new case is opened."""

from collections.abc import Iterable
from urllib.parse import urlencode

from django.urls import reverse


def new_case_address(type_id: int, mode: str = "", where: Iterable[str] = (), **others: object) -> str:
    """The form, with its scope filled in. Others are `title` and `description`."""
    given = {"type": type_id, "mode": mode, "where": list(where), **others}
    query = urlencode({name: value for name, value in given.items() if value}, doseq=True)
    return f"{reverse('admin:cases_case_add')}?{query}"
