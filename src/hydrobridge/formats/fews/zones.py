"""The wall-clock times of FEWS's PI files."""

from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from pathlib import Path
from xml.etree.ElementTree import Element
from zoneinfo import ZoneInfo

from hydrobridge.errors import Refusal, suggestion

ZONE_TAGS = ("timeZone", "daylightSavingObservingTimeZone")
# FEWS's own names, which are not IANA's: AST is Alaska, and CET has summer time.
_DAYLIGHT_SAVING_ZONES = {
    "AST": "America/Anchorage",
    "PST": "America/Los_Angeles",
    "MST": "America/Denver",
    "CST": "America/Chicago",
    "IET": "America/Indiana/Indianapolis",
    "CNT": "America/St_Johns",
    "AGT": "America/Argentina/Buenos_Aires",
    "BET": "America/Sao_Paulo",
    "WET": "Europe/Lisbon",
    "CET": "Europe/Brussels",
    "MET": "Europe/Brussels",
    "EET": "Europe/Athens",
    "AZT": "Asia/Baku",
    "NET": "Asia/Yerevan",
    "AET": "Australia/Sydney",
    "AWT": "Australia/Perth",
    "NST": "Pacific/Auckland",
}


def zone_of(path: Path, element: Element) -> tzinfo:
    text = (element.text or "").strip()
    if element.tag == "daylightSavingObservingTimeZone":
        if text.upper() not in _DAYLIGHT_SAVING_ZONES:
            raise Refusal(
                path,
                f"'{text}' is not one of FEWS's daylight-saving zones",
                suggestion(text, _DAYLIGHT_SAVING_ZONES),
            )
        return ZoneInfo(_DAYLIGHT_SAVING_ZONES[text.upper()])
    try:
        return _fixed(text or "0")
    except (ValueError, OverflowError):
        raise Refusal(
            path, f"its timeZone is '{text}'", "Write hours east of GMT, such as 1.0 or -3.5."
        ) from None


def parse_zone(text: str) -> tzinfo:
    """As a job gives it. A name like CET is left out, since users disagree on its summer time."""
    text = text.strip()
    with suppress(ValueError, OverflowError, KeyError, OSError):
        if "/" in text:
            return ZoneInfo(text)
        return _fixed("0" if text.upper() in ("UTC", "GMT") else text)
    raise ValueError("write hours east of GMT, such as 1 or -3.5, or a name like Europe/Stockholm")


def zone_text(zone: tzinfo) -> str:
    """What `parse_zone` reads."""
    offset = zone.utcoffset(None)
    return str(zone) if offset is None else f"{offset / timedelta(hours=1):g}"


def _fixed(hours: str) -> timezone:
    # Rounded to minutes, since a third of an hour has no exact decimal.
    return timezone(timedelta(minutes=round(60 * float(hours.replace(",", ".")))))


def wall_time(path: Path, element: Element) -> datetime:
    date, time = element.get("date", "").strip(), element.get("time", "").strip()
    try:
        parsed = datetime.fromisoformat(f"{date}T{time}")
        if parsed.tzinfo is None and 1 < parsed.year < 9999:
            return parsed
    except ValueError:
        pass
    raise Refusal(
        path,
        f"<{element.tag}> has the date '{date}' and the time '{time}'",
        "Write them as 2026-03-01 and 06:00:00.",
    )


def to_utc(path: Path, times: Iterable[datetime], zone: tzinfo) -> list[datetime]:
    """Rising wall times as UTC. Their order settles the hour that occurs twice in autumn."""
    converted: list[datetime] = []
    for time in times:
        first, second = (
            time.replace(tzinfo=zone, fold=fold).astimezone(UTC).replace(tzinfo=None)
            for fold in (0, 1)
        )
        if second < first:
            raise Refusal(
                path,
                f"{time} does not exist in {zone}, as the clocks skip it",
                "Export in a fixed timeZone.",
            )
        converted.append(second if converted and first <= converted[-1] else first)
    return converted


def single_to_utc(path: Path, element: Element, zone: tzinfo) -> datetime:
    time = wall_time(path, element)
    first, second = to_utc(path, [time, time], zone)
    if first != second:
        raise Refusal(
            path,
            f"<{element.tag}> {time} occurs twice in {zone}, as the clocks go back",
            "Set a fixed timeZone in the General Adapter's configuration.",
        )
    return first
