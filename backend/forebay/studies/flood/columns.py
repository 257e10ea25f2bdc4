"""Which column of a forecast belongs to which place."""

import re
import unicodedata

from forebay.errors import InputError, suggest
from forebay.series.forecast import Forecast
from forebay.studies.flood.system import FloodSystem

FILLERS = {"inflow", "local", "flow", "q", "doplyw"}


def match_columns(system: FloodSystem, forecast: Forecast) -> dict[str, str]:
    """The column for each place that has one. It may bear the place's id or its name, in any letter case."""
    places = system.places
    matched: dict[str, str] = {}
    for column in forecast.flows:
        where = f"forecast, column '{column}'"
        named = [name for name, place in places.items() if _words(column) in (_words(name), _words(place.label))]
        if column in places:
            named = [column]
        elif not _words(column) and len(forecast.flows) == len(system.reservoirs) == 1:
            named = [system.reservoirs[0].id]
        if len(named) > 1:
            raise InputError(where, f"It could be the inflow of {' or '.join(named)}. Name it by the place's id.")
        if not named:
            raise InputError(where, f"{system.name} has no place of this name. {suggest(column, places)}")
        if named[0] in matched:
            raise InputError(where, f"Column '{matched[named[0]]}' is the inflow of {named[0]} too. Keep one of them.")
        matched[named[0]] = column
    return matched


def _words(name: str) -> list[str]:
    """What is left of a name without accents, punctuation, and words such as 'inflow'."""
    letters = unicodedata.normalize("NFKD", name.casefold().replace("ł", "l"))
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return [word for word in re.findall(r"[^\W_]+", plain) if word not in FILLERS]
