"""The name of a time zone, as a setting or a flag gives it."""

from zoneinfo import ZoneInfo, available_timezones


def zone_name(typed: str) -> str:
    """Empty if there is no such zone.

    Windows and macOS find a zone's file in any case of letters. The name is stored with records, and must still be
    found after they have moved to Linux, so it is given its proper spelling.
    """
    if typed == "UTC":
        return typed
    name = next((each for each in available_timezones() if each.casefold() == typed.casefold()), typed)
    try:
        return ZoneInfo(name).key
    except (KeyError, ValueError, OSError):
        return ""
