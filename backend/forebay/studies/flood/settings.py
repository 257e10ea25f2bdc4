"""The state that a flood plan starts from, what it should end with, and how it is searched for."""

from typing import Literal, Self

from pydantic import Field, model_validator

from forebay.documents import Document, mistake
from forebay.studies.common import Settings
from forebay.studies.flood.system import Flow, Id, Volume

Method = Literal["auto", "basic-rule", "crs2", "crs3", "crs2b", "crs3b"]
Control = Literal["rp", "rpv", "td-rp", "td-rpv", "basic-rule"]


class Weights(Document):
    """The weights of the paper's objective (Dysarz and Napiórkowski 2002, eq. 4 and 5). Only CRS uses them."""

    peak: float = Field(1.0, gt=0, le=1e12)
    """β1, for each m³/s of peak."""
    final_storage: float = Field(1.0, ge=0, le=1e12)
    """β2, for the square of the miss of `target_storage` in hm³."""
    min_storage: float = Field(1e8, ge=0, le=1e12)
    """κ, for each hm³ under the least storage."""
    max_storage: float = Field(1e5, ge=0, le=1e12)
    """κ, for each hm³ over the top, or over `max_final_storage` at the end."""
    min_release: float = Field(1e7, ge=0, le=1e12)
    """κ, for each m³/s under the least release."""
    max_release: float = Field(1e7, ge=0, le=1e12)
    """κ, for each m³/s more than the outlets pass."""


class Stop(Document):
    """When CRS stops (Dysarz and Napiórkowski 2002, section 3)."""

    criterion: Literal["mean", "worst"] = "mean"
    """Which value of the set must come within `tolerance` of its best."""
    tolerance: float | None = Field(None, gt=0)
    """By default 1e-3 for the mean and 1e-6 for the worst."""
    evaluations: int = Field(2_000_000, ge=100, le=10**9)
    """The most plans to try."""


class FloodSettings(Settings):
    initial_storage: dict[Id, Volume]
    """hm³ in each reservoir at the forecast's start."""
    initial_release: dict[Id, Flow] = Field(default_factory=dict)
    """m³/s before the start. Ramp limits count from it, and the reach below starts steady at it."""
    target_storage: dict[Id, Volume] = Field(default_factory=dict)
    """hm³ to end as near to as the lowest peak allows."""
    max_final_storage: dict[Id, Volume] = Field(default_factory=dict)
    """hm³ to end at or under: a limit."""
    orders: int | None = Field(None, ge=1, le=100)
    """The most gate orders for each dam."""
    method: Method = "auto"
    control: Control = "td-rp"
    """The form that CRS gives to the release."""
    weights: Weights = Weights()
    stop: Stop = Stop()

    @property
    def follows_basic_rule(self) -> bool:
        return self.method == "basic-rule" or (self.method.startswith("crs") and self.control == "basic-rule")

    @model_validator(mode="after")
    def _orders_can_be_kept(self) -> Self:
        if self.orders and self.follows_basic_rule:
            raise mistake("The basic rule follows the inflow, so it can't keep to a number of orders.", at="orders")
        return self
