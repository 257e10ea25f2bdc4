"""A power schedule in words."""

import math

from forebay.phrases import figure, span
from forebay.studies.hydropower.result import HydropowerResult
from forebay.studies.hydropower.system import HydropowerSystem


def summary(system: HydropowerSystem, result: HydropowerResult) -> str:
    if not result.feasible:
        why = (
            "No plan that keeps every limit was found in time"
            if result.cut_short
            else "Too little water to keep every limit"
        )
        return f"{why}. {result.violations[0].message}"
    length, value, plain = span(result.times[-1] - result.times[0]), result.objective, result.run_of_river
    if result.unmet is None:
        told = f"Revenue {system.money(value)} from {figure(result.energy)} MWh in {length}"
    elif max(result.unmet) < 5e-4 and not value:
        told = f"The plants meet all the demand, {figure(result.energy)} MWh in {length}"
    else:
        lacking = sum(result.unmet) * (result.times[1] - result.times[0]).total_seconds() / 3600
        told = f"Make-up cost {system.money(value)} for {figure(lacking)} MWh of unmet demand in {length}"
    if plain and value and plain > 0 and abs(change := value / plain - 1) >= 5e-4:
        told += f": {abs(change):.1%} {'more' if change > 0 else 'less'} than passing the inflow as it comes"
    return f"{told}."


def proof(system: HydropowerSystem, result: HydropowerResult) -> str:
    if not result.feasible and result.cut_short:
        return "With more time, a plan may keep every limit, or miss them by less."
    if not result.feasible:
        return "No plan keeps every limit. Final storages give way first, then least releases, as little as can be."
    if result.bound is None:
        return "No bound was proved, so a better plan may exist."
    verb, way = ("earns", "more") if result.unmet is None else ("costs", "less")
    if abs(result.bound - result.objective) < 0.005:
        return f"Proved: no plan {verb} {way}."
    share = f", which is {math.ceil(result.gap * 1e4) / 100:g}% {way}" if result.gap else ""
    return f"Proved: no plan {verb} {way} than {system.money(result.bound)}{share}."
