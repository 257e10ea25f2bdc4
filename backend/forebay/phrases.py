"""How figures and times are written in messages and on pages."""

import math
from datetime import datetime

from forebay.series.zones import zone


def figure(value: float) -> str:
    """Three significant digits, or all that come before the decimal point."""
    if abs(value) < 5e-5:
        return "0"
    decimals = min(4, max(0, 2 - math.floor(math.log10(abs(value)))))
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def clock(time: datetime, timezone: str) -> str:
    local = time.astimezone(zone(timezone))
    return f"{local.day} {local:%b %H:%M %Z}"
