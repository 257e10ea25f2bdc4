"""Reservoirs in series, each with a demand of its own."""

from typing import Annotated, Self

from pydantic import Field, StringConstraints, model_validator

from forebay.documents import Document, mistake
from forebay.errors import suggest
from forebay.river.tables import Table
from forebay.river.tree import LoopError, upstream_first
from forebay.studies.common import System

MOST_RESERVOIRS = 20
TOTAL = "total"  # stands for all reservoirs together, among their ids

Id = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=60)]
Depth = Annotated[float, Field(ge=-2000, le=2000)]


class SupplyReservoir(Document):
    id: Id
    """Also the name of the record's column with its local inflow."""
    name: Id | None = None
    """What pages and messages call it."""
    max_storage: float = Field(ge=1e-3, le=1e7)
    """hm³: its capacity, or the most that the site allows."""
    min_storage: float = Field(0, ge=0)
    """hm³ of dead storage. Nothing is drawn from it, but it evaporates."""
    areas: Table | None = None
    """Rows of storage in hm³ and surface area in km²."""
    evaporation: tuple[Depth, ...] | None = Field(None, min_length=12, max_length=12)
    """mm in each month, January first. It is net of rain, unless the record has the rainfall."""
    pan_factor: float = Field(1, gt=0, le=2)
    """What `evaporation` is multiplied by, where it was measured in a pan."""
    to: Id | None = None
    """The next reservoir downstream."""

    @property
    def label(self) -> str:
        return self.name or self.id

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.id == TOTAL:
            raise mistake(f"'{TOTAL}' stands for all reservoirs together. Choose another id.", at="id")
        if self.min_storage >= self.max_storage:
            raise mistake(
                f"The dead storage must be less than the capacity, {self.max_storage:g} hm³.", at="min_storage"
            )
        if self.evaporation and not self.areas:
            raise mistake(f"{self.label} has evaporation, so it needs a table of areas.", at="areas")
        before = 0.0
        for row, (_, area) in enumerate(self.areas or (), start=1):
            if area < before:
                raise mistake(f"The area must not fall or be negative, but row {row} has {area:g} km².", at="areas")
            before = area
        return self


class SupplySystem(System):
    reservoirs: tuple[SupplyReservoir, ...] = Field(min_length=1, max_length=MOST_RESERVOIRS)

    @property
    def chain(self) -> list[SupplyReservoir]:
        """From the highest to the lowest."""
        by_id = {each.id: each for each in self.reservoirs}
        return [by_id[name] for name in upstream_first({each.id: each.to for each in self.reservoirs})]

    @model_validator(mode="after")
    def _in_series(self) -> Self:
        ids, targets = [each.id for each in self.reservoirs], [each.to for each in self.reservoirs]
        for at, each in enumerate(self.reservoirs):
            if each.id in ids[:at]:
                raise mistake(f"The id '{each.id}' is used twice.", at=f"reservoirs[{at}].id")
            if each.to is not None and each.to not in ids:
                raise mistake(f"There is no reservoir '{each.to}'. {suggest(each.to, ids)}", at=f"reservoirs[{at}].to")
            if each.to in targets[:at]:
                other = self.reservoirs[targets.index(each.to)].label
                both = f"flow to {each.to}" if each.to else "flow to no other"
                message = (
                    f"{other} and {each.label} both {both}. The reservoirs must be in series, each above the next."
                )
                raise mistake(message, at=f"reservoirs[{at}].to")
        try:
            upstream_first(dict(zip(ids, targets, strict=True)))
        except LoopError as loop:
            raise mistake(
                f"The river runs in a loop: {loop}.", at=f"reservoirs[{ids.index(loop.loop[0])}].to"
            ) from None
        return self
