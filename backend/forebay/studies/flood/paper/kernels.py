"""The paper's controls and its objective. A property test holds this simulator equal to the plain one.

All flood kernels share this file, because Numba renews a cached kernel only when the kernel's own file changes.
"""

from typing import Any

import numpy as np

from forebay.arrays import Floats
from forebay.compiled import finite_kernel, kernel
from forebay.studies.flood.paper.packing import BASIC_RULE, RPV, TD_RP, TD_RPV, Packed

NEEDLESS_RELEASE = 1e-3  # m³/s for each hm³: only enough to choose between plans of one peak
UNSAFE_FLOW = 10.0  # m³/s for each m³/s over the safe flow of a point upstream


@kernel
def objective(x: Floats, river: Packed) -> float:
    """Weighted peak, miss of the final storage, and penalties (eq. 4 and 5). Leaves the flows in `river`."""
    prices, cost, first = river.prices, 0.0, 0
    for p in range(len(river.places)):
        inflow, local = river.inflow[p], river.local[p]
        for t in range(len(local)):
            inflow[t] = local[t]
    for p in range(len(river.places)):
        place, inflow, outflow = river.places[p], river.inflow[p], river.outflow[p]
        if place.is_dam:
            if river.control == BASIC_RULE:
                basic_rule(x[0], x[1], place, river, inflow, outflow)
            else:
                first += _pulses(x[first:], place, river, inflow, outflow)
            cost += _penalties(place, river, inflow, outflow)
        else:
            outflow = inflow
        if p == river.last:
            cost += prices.peak * _extremes(outflow)[1]
        elif not place.is_dam:
            cost += prices.peak * UNSAFE_FLOW * max(0.0, _extremes(outflow)[1] - place.safe_flow)
        if place.to >= 0:
            _route(place, outflow, river.routed, river.inflow[place.to])
    return cost


@kernel
def _pulses(x: Floats, dam: Any, river: Packed, inflow: Floats, release: Floats) -> int:
    """Rectangular pulses (eq. 10), given as releases or as storages (eq. 11). Returns how much of x they took."""
    count, steps, edges = river.orders, len(release), river.edges
    timed = river.control == TD_RP or river.control == TD_RPV
    for i in range(1, count):
        edge = np.rint(x[count + i - 1] if timed else i * steps / count)
        while i > 1 and edges[i - 1] > edge:
            edges[i], i = edges[i - 1], i - 1
        edges[i] = edge
    edges[count] = steps

    now, storage = dam.initial_release, dam.initial_storage
    for i in range(count):
        pulse = slice(int(edges[i]), int(edges[i + 1]))
        flows, level = release[pulse], x[i]
        if len(flows) == 0:
            continue
        by_volume = river.control == RPV or river.control == TD_RPV
        if by_volume:
            arriving = inflow[pulse].sum()
            level = (arriving - (x[i] - storage) / river.volume) / len(flows)
        now, t = level if np.isnan(now) else now, 0
        while t < len(flows) and not -dam.fall <= level - now <= dam.rise:
            now += dam.rise if level > now else -dam.fall
            flows[t], t = now, t + 1
        held = flows[t:]
        for t in range(len(held)):
            held[t] = level
        now = flows[-1]
        if by_volume:
            storage += (arriving - flows.sum()) * river.volume
    return 2 * count - 1 if timed else count


@kernel
def basic_rule(q: float, t0: float, dam: Any, river: Packed, inflow: Floats, release: Floats) -> None:
    """Pass the inflow until step t0, release q until the flood is over, then pass the inflow again (eq. 6).

    Beyond the paper, it goes on at q while the storage is above where it must end, and keeps the release limits.
    """
    t2 = len(inflow) - 1
    while t2 >= 0 and inflow[t2] <= q:
        t2 -= 1
    aim = dam.ceiling if np.isnan(dam.target) else dam.target
    now, storage = dam.initial_release, dam.initial_storage
    for t in range(len(inflow)):
        share = min(1.0, max(0.0, t + 1 - t0))
        flow = share * q + (1 - share) * inflow[t]
        least_storage = dam.min_storage if t <= t2 else min(storage, aim)
        flow = max(dam.min_release, min(flow, inflow[t] + (storage - least_storage) / river.volume))
        if not np.isnan(now):
            flow = min(max(flow, now - dam.fall), now + dam.rise)
        flow = min(flow, dam.max_release)
        while dam.outlet_end > dam.outlet_start:
            excess = flow - _outlet(dam, river, storage + (inflow[t] - flow) * river.volume / 2)
            if excess <= 1e-7:
                break
            flow -= excess / 4  # Damped, since a lower release raises the storage and so what can pass.
        release[t] = now = flow
        storage += (inflow[t] - flow) * river.volume


@kernel
def _penalties(dam: Any, river: Packed, inflow: Floats, release: Floats) -> float:
    prices, storage = river.prices, river.storage
    level = _balance(dam.initial_storage, river.volume, inflow, release, storage)
    lowest, highest = _extremes(storage)
    least, most = _extremes(release)
    too_much = most - dam.max_release
    if dam.outlet_end > dam.outlet_start:
        for t in range(len(release)):
            too_much = max(too_much, release[t] - _outlet(dam, river, (storage[t] + storage[t + 1]) / 2))
    cost: float = (
        prices.min_storage * max(0.0, dam.min_storage - lowest)
        + prices.max_storage * max(0.0, highest - dam.max_storage, level - dam.ceiling)
        + prices.min_release * max(0.0, dam.min_release - least)
        + prices.max_release * max(0.0, too_much)
    )
    if np.isnan(dam.target):
        return float(cost + prices.peak * NEEDLESS_RELEASE * (dam.max_storage - level))
    return float(cost + prices.final_storage * (level - dam.target) ** 2)


@kernel
def _balance(level: float, volume: float, inflow: Floats, release: Floats, storage: Floats) -> float:
    """Fill in the storages and return the last. Each sum waits for the one before, so four steps share a wait."""
    storage[0], after = level, storage[1:]
    for t in range(len(release)):
        after[t] = (inflow[t] - release[t]) * volume
    for quarter in range(len(after) // 4):
        four = after[4 * quarter : 4 * quarter + 4]
        one, two = four[0], four[0] + four[1]
        three, whole = two + four[2], two + (four[2] + four[3])
        four[0], four[1], four[2] = level + one, level + two, level + three
        level = four[3] = level + whole
    for t in range(len(after) // 4 * 4, len(after)):
        level = after[t] = level + after[t]
    return level


@kernel
def _outlet(dam: Any, river: Packed, storage: float) -> float:
    xs, ys, row = river.outlet_storage, river.outlet_release, dam.outlet_start + 1
    while row < dam.outlet_end - 1 and xs[row] < storage:
        row += 1
    share = min(1.0, max(0.0, (storage - xs[row - 1]) / (xs[row] - xs[row - 1])))
    return float(ys[row - 1] + share * (ys[row] - ys[row - 1]))


@kernel
def _route(reach: Any, flow: Floats, routed: Floats, arriving: Floats) -> None:
    """Add what leaves a reach that was empty at the start."""
    steps = len(flow) - reach.lag
    for _ in range(reach.parts):
        last_in = last_out = 0.0
        for t in range(steps):
            last_in, last_out = flow[t], reach.now * flow[t] + reach.before * last_in + reach.carried * last_out
            routed[t] = last_out
        flow = routed
    arriving = arriving[reach.lag :]
    for t in range(steps):
        arriving[t] += flow[t]


@finite_kernel
def _extremes(values: Floats) -> tuple[float, float]:
    least = most = values[0]
    for t in range(len(values)):
        least, most = min(least, values[t]), max(most, values[t])
    return least, most
