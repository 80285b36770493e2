"""Recognising a finding at a later look, when its date has moved and more is known of who carries it."""

from collections.abc import Mapping
from typing import Any


def is_same(old: Mapping[str, Any], new: Mapping[str, Any]) -> bool:
    """Both are rows of a result's tables as `to_dict` gives them, with None for an empty cell."""
    if old["kind"] != new["kind"]:
        return False
    if old["earliest"] and new["earliest"]:
        if str(old["earliest"]) > str(new["latest"]) or str(new["earliest"]) > str(old["latest"]):
            return False
        if old["kind"] == "batch":
            return True
    if old["kind"] in ("rise", "fall") and old["attribute"] != new["attribute"]:
        # The same change may be put down to the whole fleet, then to a site, then to a mode.
        return True
    return (old["attribute"] or None, old["value"] or None) == (new["attribute"] or None, new["value"] or None)
