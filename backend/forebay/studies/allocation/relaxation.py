"""Programs over the cells' corners. Every allocation is a solution of them, so what they find is a proved bound."""

from dataclasses import dataclass, replace

import numpy as np

from forebay.arrays import Flags, Floats, Ints
from forebay.search.effort import Effort
from forebay.search.expressions import Linear
from forebay.search.linear import LinearProgram, SolverError, joined
from forebay.studies.allocation.cells import Cells, Corners
from forebay.studies.allocation.program import DEAREST, balance, typical, work_of
from forebay.studies.allocation.stretches import least_of

PIVOTS_A_NODE = 16
# The searches bring better flows than HiGHS's heuristics do, so its time goes to the bound.
BRANCHING: dict[str, float] = {
    "mip_heuristic_effort": 0.0,
    "mip_pscost_minreliable": 0,
    "mip_detect_symmetry": False,
    "mip_allow_restart": False,
    **{f"mip_heuristic_run_{name}": False for name in ("feasibility_jump", "rens", "rins", "root_reduced_cost")},
}


@dataclass(frozen=True, eq=False)
class Relaxed:
    flows: Floats
    prices: Floats  # of water, by node
    flattery: Floats  # by arc: how much less it seems to cost than it does, a misjudged loss included
    used: Flags  # the cells that the flows are mixed from
    bound: float  # what branching has proved
    finished: bool  # whether no solution of the program is cheaper


def relax(cells: Cells, effort: Effort, seconds: float = 0.0, start: Floats | None = None) -> Relaxed | None:
    """Each arc is a mix of its corners. With `seconds` of work to branch in, they are all of one piece. None if that fails."""
    network = cells.network
    cells = cells if seconds else replace(cells, opens=np.diff(cells.arc, prepend=-1) > 0)
    corners, plain = _needed(cells), np.flatnonzero(network.plain)
    low, high = network.low[plain], network.high[plain]
    arc = np.concatenate([cells.arc[corners.cell], plain])
    flow_unit = typical(np.concatenate([corners.flow, np.minimum(high, np.abs(network.least).max() or np.inf)])) / 4
    pivot = 8e-5 + 2e-7 * len(arc)  # in seconds, with the cuts and the branching that go with it
    nodes = int(seconds / pivot / PIVOTS_A_NODE) - len(arc) // 20  # The root costs that many.
    if seconds and nodes < 10:
        return None

    lp = LinearProgram(mip_max_nodes=max(nodes, 1), simplex_scale_strategy=2, **BRANCHING)
    mix, above = lp.variables(len(corners.cell), 0.0, 1.0), lp.variables(len(plain), 0.0, (high - low) / flow_unit)
    cost_slope, loss_slope = (
        (own(high, plain) - own(low, plain)) / np.where(high > low, high - low, 1.0) * flow_unit
        for own in (network.cost, network.loss)
    )
    floor = np.full(len(network.tail), np.inf)
    np.minimum.at(floor, cells.arc[corners.cell], corners.cost)
    floor[plain] = network.cost(low, plain)
    extra = corners.cost - floor[cells.arc[corners.cell]]
    unit = typical(np.concatenate([extra, cost_slope])) / 16
    sent = joined([mix * corners.flow, above * flow_unit + low])
    lost = joined([mix * corners.loss, above * loss_slope + network.loss(low, plain)])
    costs = joined([mix * np.minimum(extra / unit, DEAREST), above * np.minimum(cost_slope / unit, DEAREST)])
    limits = np.stack([network.least, network.most]) / flow_unit
    rows = balance(lp, network, arc, sent * (1 / flow_unit), lost * (1 / flow_unit), limits)
    later, reached = _choose_pieces(lp, cells, corners, mix)
    goal, bound = costs.sum() + floor.sum() / unit, -np.inf
    try:
        if len(reached):
            given = [] if start is None else [(start[cells.arc[later]] > _parting(cells, later)) * 1.0]
            branching = lp.branch(goal, [reached], given, effort.watch.remaining)
            effort.spent += 0.02 + 1e-4 * len(arc) + lp.pivots * pivot
            effort.watch.cut_short |= branching.timed_out
            if not branching.found:
                return None
            bound, chosen = branching.bound * unit, lp.value(reached).round()
            lp.bound(reached, chosen, chosen)
        if (least := lp.minimise(goal)) is None:
            return None
    except SolverError:
        return None
    effort.spent += work_of(lp, network.nodes + int(cells.opens.sum()), len(arc))

    flows, cost, loss = (np.bincount(arc, lp.value(each), len(floor)) for each in (sent, costs, lost))
    flows, prices = flows.clip(network.low, network.high), -lp.row_prices(rows) * unit / flow_unit
    doubt = (np.abs(prices[network.head]) + unit / flow_unit) * np.abs(network.loss(flows) - loss)
    used = np.bincount(corners.cell, lp.value(mix) > 1e-9, len(cells)) > 0
    finished = not len(reached) or least - bound / unit <= 2e-5 * abs(least - goal.constant[0]) + 1e-5
    return Relaxed(flows, prices, network.cost(flows) - cost * unit - floor + doubt, used, bound, finished)


def priced_bound(cells: Cells, prices: Floats) -> tuple[float, Floats]:
    """Lagrange's bound, which holds at any prices, and how much each cell would add to it."""
    network = cells.network
    ends = [
        network.worth(prices, network.arcs, x, network.cost(x), network.loss(x)) for x in (network.low, network.high)
    ]
    least, worth = np.minimum(*ends), cells.worth(prices)
    best = least_of(cells.arc, worth)
    least[cells.arc[best]] = worth[best]
    bound = least.sum() - np.maximum(prices * network.least, prices * network.most).sum()
    return float(bound), worth - least[cells.arc]


def lower_hull(group: Ints, x: Floats, y: Floats) -> Ints:
    """The points on each group's lower convex hull, in order."""
    kept = np.lexsort((y, x, group))
    kept = kept[(np.diff(group[kept], prepend=-1) > 0) | (np.diff(x[kept], prepend=-np.inf) > 0)]
    while True:
        left, point, right = kept[:-2], kept[1:-1], kept[2:]
        above = (y[point] - y[left]) * (x[right] - x[left]) >= (y[right] - y[left]) * (x[point] - x[left])
        if not (above := above & (group[left] == group[right])).any():
            return kept
        kept = np.delete(kept, 1 + np.flatnonzero(above))


def _needed(cells: Cells) -> Corners:
    """Where the loss is a straight line, only the hull of the costs counts."""
    corners = cells.corners
    straight = cells.network.plain_loss[cells.arc[corners.cell]]
    own = np.flatnonzero(straight)
    hull = own[lower_hull(cells.piece[corners.cell[own]], corners.flow[own], corners.cost[own])]
    return corners.only(np.concatenate([hull, np.flatnonzero(~straight)]))


def _choose_pieces(lp: LinearProgram, cells: Cells, corners: Corners, mix: Linear) -> tuple[Ints, Linear]:
    """The cells that open an arc's later pieces, and for each whether the flow gets that far."""
    first = np.diff(cells.arc, prepend=-1) > 0
    later = np.flatnonzero(cells.opens & ~first)
    reached, whole = lp.variables(len(later), 0.0, 1.0), first[cells.opens] * 1.0
    pieces = np.concatenate([cells.piece[corners.cell], cells.piece[later], cells.piece[later] - 1])
    lp.require_sums(joined([mix, -reached, reached]), pieces, len(whole), whole, whole)
    return later, reached


def _parting(cells: Cells, later: Ints) -> Floats:
    parting: Floats = (cells.high[later - 1] + cells.low[later]) / 2
    return parting
