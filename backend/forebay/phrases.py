"""How figures and times are written in messages and on pages."""

import math
from datetime import datetime, timedelta

from forebay.series.zones import zone


def figure(value: float) -> str:
    """Three significant digits, or all that come before the decimal point."""
    if abs(value) < 5e-5:
        return "0"
    decimals = min(4, max(0, 2 - math.floor(math.log10(abs(value)))))
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def reading(value: float) -> str:
    """A release or a storage in a table: to a tenth, and finer for a small one."""
    return f"{value:,.{1 if abs(value) >= 10 or value == 0 else 2 if abs(value) >= 0.1 else 4}f}"


def clock(time: datetime, timezone: str, year: bool = False) -> str:
    local = time.astimezone(zone(timezone))
    return f"{local.day} {local:%b}{f' {local.year}' * year} {local:%H:%M %Z}"


def span(length: timedelta) -> str:
    """A length of time in its largest unit that gives a figure of two or more."""
    minutes = max(0.0, length / timedelta(minutes=1))
    if minutes >= 48 * 60:
        return f"{minutes / (24 * 60):.0f} days"
    return f"{minutes / 60:.0f} h" if minutes >= 120 or minutes == 60 else f"{minutes:.0f} min"


def time_of_day(seconds: float) -> str:
    """From seconds after a midnight."""
    return f"{int(seconds) // 3600 % 24:02}:{int(seconds) // 60 % 60:02}"


def money(amount: float) -> str:
    return f"{amount:,.{2 if abs(amount) < 10_000 else 0}f}"
