"""The units in which a system is shown and entered. Inside Forebay, in files and in the API, all is in SI."""

from typing import Literal, NamedTuple

from forebay.phrases import figure

FOOT = 0.3048  # m

UnitSystem = Literal["si", "us"]


class Measure(NamedTuple):
    symbol: str
    size: float  # in m³/s, hm³ or m

    def shown(self, value: float) -> float:
        return value / self.size

    def told(self, value: float) -> str:
        """For a sentence, with its symbol."""
        return f"{figure(self.shown(value))} {self.symbol}"


class Measures(NamedTuple):
    flow: Measure
    volume: Measure
    level: Measure


MEASURES: dict[UnitSystem, Measures] = {
    "si": Measures(Measure("m³/s", 1.0), Measure("hm³", 1.0), Measure("m", 1.0)),
    "us": Measures(Measure("cfs", FOOT**3), Measure("acre-ft", 43_560 * FOOT**3 / 1e6), Measure("ft", FOOT)),
}
