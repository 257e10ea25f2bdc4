"""A flood study made ready to solve: checked as a whole, and laid out on the forecast's steps."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import numpy as np

from forebay.arrays import Floats
from forebay.errors import Fault, InputError, refuse, suggest
from forebay.river import HM3_PER_FLOW_HOUR
from forebay.river.reaches import Reach, ReachError
from forebay.series.forecast import Forecast
from forebay.studies.flood.columns import match_columns
from forebay.studies.flood.settings import FloodSettings
from forebay.studies.flood.system import FloodSystem, Place, Reservoir

MOST_CELLS = 100_000  # steps × places

Series = Mapping[str, Floats]


@dataclass(frozen=True, eq=False)
class FloodProblem:
    system: FloodSystem
    settings: FloodSettings
    times: list[datetime]  # the steps' edges
    hours: float  # the length of a step
    inflow: Series  # each place's local inflow
    reaches: Mapping[str, Reach]  # below each place
    warnings: tuple[str, ...] = ()

    @property
    def steps(self) -> int:
        return len(self.times) - 1

    @property
    def volume(self) -> float:
        """The hm³ that 1 m³/s brings in a step."""
        return self.hours * HM3_PER_FLOW_HOUR

    @cached_property
    def places(self) -> dict[str, Place]:
        return self.system.places

    @cached_property
    def dams(self) -> dict[str, Reservoir]:
        return {name: place for name, place in self.places.items() if isinstance(place, Reservoir)}

    @cached_property
    def last(self) -> str:
        return self.system.last.id

    @property
    def guards_several(self) -> bool:
        """Whether there is more to protect than the last place, for which a low peak is all that can be done."""
        return any(point.id != self.last for point in self.system.points)

    @cached_property
    def past(self) -> Series:
        """What left each place in the steps before the start. Unless it is given, the river was steady."""
        steady = {name: float(flow[0]) for name, flow in self.inflow.items()}
        for name, place in self.places.items():
            if isinstance(place, Reservoir):
                passing = min(max(steady[name], place.min_release), place.max_release)
                steady[name] = self.settings.initial_release.get(name, passing)
            if place.to:
                steady[place.to] += steady[name]
        return {name: np.array([flow]) for name, flow in steady.items()}


def prepare(system: FloodSystem, forecast: Forecast, settings: FloodSettings) -> FloodProblem:
    """The problem, or an InputError for all that the three parts disagree on."""
    refuse(_state_faults(system, settings))
    if settings.follows_basic_rule and len(system.reservoirs) > 1:
        raise InputError("settings.method", "The basic rule is for a single reservoir. Choose auto.")
    if forecast.members:
        raise InputError("forecast", f"This is an ensemble of {len(forecast.members)} members. Give a single forecast.")
    if forecast.steps * len(system.places) > MOST_CELLS:
        size = f"{forecast.steps:,} steps at {len(system.places)} places"
        raise InputError("forecast", f"{size} pass the limit of {MOST_CELLS:,} in all. Use a longer step.")
    columns = match_columns(system, forecast)
    reaches = _reaches(system, forecast.step_hours)
    return FloodProblem(
        system=system,
        settings=settings,
        times=forecast.edges(),
        hours=forecast.step_hours,
        inflow={
            name: forecast.means(columns[name])[0] if name in columns else np.zeros(forecast.steps)
            for name in system.places
        },
        reaches=reaches,
        warnings=(*forecast.warnings, *_doubts(system, settings, reaches, forecast.step_hours)),
    )


def _state_faults(system: FloodSystem, settings: FloodSettings) -> Iterator[Fault]:
    dams = {dam.id: dam for dam in system.reservoirs}
    for field in "initial_storage", "initial_release", "target_storage", "max_final_storage":
        for name, value in getattr(settings, field).items():
            where, dam = f"settings.{field}.{name}", dams.get(name)
            if dam is None:
                yield Fault(where, f"There is no reservoir '{name}'. {suggest(name, dams)}")
            elif field == "initial_release":
                if value > dam.max_release:
                    yield Fault(
                        where, f"{value:g} m³/s is more than {dam.label} can release, {dam.max_release:g} m³/s."
                    )
            elif not dam.min_storage <= value <= dam.max_storage:
                limits = f"{dam.min_storage:g} to {dam.max_storage:g} hm³"
                yield Fault(where, f"{value:g} hm³ is outside the limits of {dam.label}, {limits}.")
    for name, dam in dams.items():
        if name not in settings.initial_storage:
            yield Fault(f"settings.initial_storage.{name}", f"Give the storage of {dam.label} at the start, in hm³.")
        if settings.target_storage.get(name, 0) > settings.max_final_storage.get(name, np.inf):
            yield Fault(f"settings.target_storage.{name}", "The target is above the most that it may end with.")


def _reaches(system: FloodSystem, hours: float) -> dict[str, Reach]:
    reaches = {}
    for group, places in ("reservoirs", system.reservoirs), ("points", system.points):
        for index, place in enumerate(places):
            try:
                reaches[place.id] = place.routing.reach(hours) if place.routing else Reach()
            except ReachError as error:
                raise InputError(f"system.{group}[{index}].routing", f"Below {place.label}: {error}") from None
    return reaches


def _doubts(system: FloodSystem, settings: FloodSettings, reaches: Mapping[str, Reach], hours: float) -> Iterator[str]:
    ends = [place.label for place in system.places.values() if place.to is None]
    if len(ends) > 1:
        yield f"The river has {len(ends)} ends ({', '.join(ends)}). The peak is that at {system.last.label}."
    for name, place in system.places.items():
        routing, reach = place.routing, reaches[name]
        if routing is None:
            continue
        if routing.method == "lag" and not np.isclose(lag := reach.lag * hours, routing.hours or 0):
            yield f"The lag of {routing.hours:g} h below {place.label} is rounded to whole steps: {lag:g} h."
        if routing.method == "muskingum" and reach.parts > 1:
            yield f"The reach below {place.label} is routed as {reach.parts} sub-reaches, to keep its weights positive."
        if isinstance(place, Reservoir) and name not in settings.initial_release:
            yield f"{place.label} has no initial release, so the reach below it starts steady at the first inflow."
