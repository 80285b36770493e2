"""Which positions the page of an asset or a part shows."""

import re
from collections.abc import Mapping
from typing import Any

from fleet.records.event_log import part_name
from fleet.records.names import caseless, skeleton
from fleet.records.positions import Position, Positions

_FEW = 8
_A_GLANCE, _A_PAGE = 10, 50
_HEADINGS = {"failed": "Failed, and not repaired", "empty": "Empty positions", "filled": "All parts"}


def position_lists(positions: Positions, query: str, asked: Mapping[str, Any]) -> dict[str, Any]:
    """The tree or, of too many positions, the start of each list. `asked` may have one `list`, and its `page`."""
    lists: list[dict[str, Any]]
    if not positions.are_many:
        tree = positions.tree()
        lists = [{"rows": rows}] if (rows := [each for each in tree if _matches(each, query)]) else []
        return {"lists": lists, "query": query, "has_positions": bool(tree), "searchable": query or len(tree) > _FEW}
    alone = asked.get("list") in _HEADINGS
    page = int(asked["page"]) if alone and re.fullmatch("[1-9][0-9]{0,6}", asked.get("page", "")) else 1
    size, lists = _A_PAGE if alone else _A_GLANCE, []
    for which in [asked["list"]] if alone else _HEADINGS:
        if rows := positions.listed(which, (page - 1) * size, page * size + 1, query):
            turns = {"more": len(rows) > size, "previous": page - 1, "next": page + 1}
            lists.append({"which": which, "heading": _HEADINGS[which], "rows": rows[:size], **turns})
    return {"lists": lists, "query": query, "has_positions": True, "searchable": True, "alone": alone}


def _matches(position: Position, query: str) -> bool:
    text = caseless(f"{position.installation.position} {part_name(position.installation.component)}")
    return all(word in text or (skeleton(word) or word) in skeleton(text) for word in caseless(query).split())
