"""Whether a column `parent` names the component that carries a part.

Other systems give that heading to other things, and it used to be read as an attribute like any other column.
"""

import pandas as pd

from fleet.importing import headings
from fleet.records.history import having
from fleet.records.models import Component
from fleet.tabular.controls import control

FIELDS = ("parent", "parent_type")
# Ends the name of a column that is an attribute, although a field has its name.
AS_ATTRIBUTE = " (attribute)"


def names_parents(
    cells: pd.DataFrame, said: pd.Series, heading: str, key: str, *, is_stated: bool
) -> tuple[bool, list[str]]:
    """The answer, and a warning if the file would also make sense the other way.

    `said` is the column without its placeholders, and `key` its name as an attribute.
    """
    given = cells[said != ""]
    if given.empty:
        return is_stated, []
    fitting = given["event"].isin(["install", "replace"]) if "date" in given and "event" in given else True
    if is_stated or ((given["asset"] == "") & (fitting | (given["serial"] == ""))).any():
        return True, []
    if not headings.is_stored_as_itself(key) and _has_serials(set(given["parent"]), cells):
        return True, [
            f"Column {heading} is read as the serial of the component that carries the part. "
            f"If it is only an attribute, say so with {control('map', f'parent_attribute={key}')}."
        ]
    return False, [
        f"Column {heading} is read as an attribute, or a line of the note. If it is the serial of the component that "
        f"carries the part, give that component's type with {control('set', 'parent_type=NAME')}."
    ]


def _has_serials(texts: set[str], cells: pd.DataFrame) -> bool:
    others = cells["serial"][cells["serial"] != cells["parent"]]
    return bool(others.isin(texts).any()) or any(having(Component.objects.all(), "serial", texts))
