"""How a study describes a reach."""

from typing import Literal, Self

from pydantic import Field, model_validator

from forebay.documents import Document, mistake
from forebay.river.reaches import Reach, muskingum

FIELDS = {"lag": {"hours"}, "muskingum": {"hours", "x"}}


class Routing(Document):
    """The reach from a place to the next one downstream."""

    method: Literal["lag", "muskingum"]
    hours: float | None = Field(None, ge=0, le=2000)
    """Travel time; Muskingum's K."""
    x: float | None = Field(None, ge=0, le=0.5)
    """Muskingum's weight of inflow: 0 damps a wave most, 0.5 not at all."""

    @model_validator(mode="after")
    def _has_its_fields(self) -> Self:
        for name, value in self:
            if name != "method" and (value is None) == (name in FIELDS[self.method]):
                need = "needs" if value is None else "does not use"
                raise mistake(f"A {self.method} reach {need} this.", at=name)
        return self

    def reach(self, step_hours: float) -> Reach:
        hours = self.hours or 0.0
        if self.method == "lag":
            return Reach(lag=round(hours / step_hours))
        return muskingum(hours, self.x or 0.0, step_hours)
