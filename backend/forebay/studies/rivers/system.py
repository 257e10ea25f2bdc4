"""A system whose places are joined by reaches."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Self

from pydantic import Field, ModelWrapValidatorHandler, StringConstraints, model_validator

from forebay.documents import Document, mistake
from forebay.errors import suggest
from forebay.measures import MEASURES, Measures, UnitSystem, refusing_in
from forebay.river.routing import Routing
from forebay.river.tree import LoopError, upstream_first
from forebay.series.quantities import QUANTITIES
from forebay.series.reading import Reading, ReadingInUsUnits
from forebay.studies.common import System

Id = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=60)]
Flow = Annotated[float, Field(ge=0, le=1e7)]
Volume = Annotated[float, Field(ge=0, le=1e7)]
Positive = Annotated[float, Field(gt=0, le=1e7)]
MOST_PLACES = 30


class Place(Document):
    id: Id
    """Also the name of the forecast's column with this place's local inflow."""
    name: Id | None = None
    """What pages and messages call it."""
    to: Id | None = None
    """The next place downstream."""
    routing: Routing | None = None

    @property
    def label(self) -> str:
        return self.name or self.id

    @model_validator(mode="after")
    def _reach_leads_somewhere(self) -> Self:
        if self.routing and self.to is None:
            raise mistake(f"{self.label} has a reach, so it needs a place to flow to.", at="to")
        return self


class RiverSystem(System):
    units: UnitSystem = "si"
    """With `us`, pages, forms and sentences have cfs, acre-feet and feet. Figures in files and the API stay in SI."""

    @property
    def measures(self) -> Measures:
        return MEASURES[self.units]

    @property
    def reading(self) -> type[Reading]:
        """How a file that is uploaded for it is read."""
        return ReadingInUsUnits if self.units == "us" else Reading

    @property
    def quantities(self) -> Mapping[str, str]:
        """The columns that its forecasts may have beside the inflows, with their units."""
        return QUANTITIES if self.reading.for_power else {}

    @property
    def groups(self) -> Mapping[str, Sequence[Place]]:
        """Its lists of places, by their fields' names. One is `reservoirs`."""
        raise NotImplementedError

    @property
    def passable(self) -> float:
        """The largest flow that it is built for, in m³/s."""
        raise NotImplementedError

    @property
    def places(self) -> dict[str, Place]:
        """By id, upstream first."""
        by_id = {place.id: place for _, place in self.paths}
        return {name: by_id[name] for name in upstream_first(self.downstream)}

    @property
    def paths(self) -> list[tuple[str, Place]]:
        """Each place, after its path in the document."""
        return [(f"{group}[{index}]", place) for group, own in self.groups.items() for index, place in enumerate(own)]

    @property
    def downstream(self) -> dict[str, str | None]:
        return {place.id: place.to for _, place in self.paths}

    @model_validator(mode="wrap")
    @classmethod
    def _refuses_in_its_units(cls, given: Any, handler: ModelWrapValidatorHandler[Self]) -> Self:
        with refusing_in("us" if isinstance(given, Mapping) and given.get("units") == "us" else "si"):
            return handler(given)

    @model_validator(mode="after")
    def _is_a_tree(self) -> Self:
        downstream = self.downstream
        paths: dict[str, str] = {}
        for path, place in self.paths:
            if place.id.casefold() in paths:
                raise mistake(f"Two places are called '{place.id}'. Rename one.", at=f"{path}.id")
            if place.to is not None and place.to not in downstream:
                others = [name for name in downstream if name != place.id]
                raise mistake(f"There is no place '{place.to}'. {suggest(place.to, others)}", at=f"{path}.to")
            paths[place.id.casefold()] = path
        try:
            upstream_first(downstream)
        except LoopError as error:
            at = f"{paths[error.loop[-2].casefold()]}.to"
            raise mistake(f"The river flows in a cycle: {error}. Water must reach an end.", at) from None
        return self
