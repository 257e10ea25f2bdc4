"""The strongly feasible evolution program (Ilich and Simonovic, as Simonovic 2000 describes it).

The genes are the flows off a maximum spanning tree, and those on it follow from them. Genes are set one by one,
each as near to its wanted value as a maximum flow through the arcs that are still free allows. That is the
initialisation where the values are drawn, and the gene therapy where they are inherited: every individual is feasible.
"""

from typing import NamedTuple

import numpy as np

from forebay.arrays import Floats, Ints
from forebay.compiled import inner, kernel
from forebay.search.bytecode import evaluate
from forebay.studies.allocation.graph import Graph
from forebay.studies.allocation.rerouting import WORK, WORK_OF_ARC, Routing, allocate, shift

POPULATION, PARENTS = 500, 20
MUTATIONS = 2  # at most, in a child


class Pool(NamedTuple):
    """The mating pool."""

    flows: Floats  # by parent and arc
    costs: Floats  # infinite for a place that is not yet taken
    genes: Ints  # the arcs off the tree


def pool_of(graph: Graph, flows: Floats) -> Pool:
    return Pool(np.tile(flows, (PARENTS, 1)), np.full(PARENTS, np.inf), independent_arcs(graph))


def independent_arcs(graph: Graph) -> Ints:
    """Those that Kruskal's method leaves out of the spanning tree of the widest ranges."""
    leader, left_out = list(range(len(graph.first_side))), []

    def leading(node: int) -> int:
        while leader[node] != node:
            leader[node] = leader[leader[node]]
            node = leader[node]
        return node

    for arc in np.argsort(graph.low - graph.high, kind="stable")[: (graph.low < graph.high).sum()]:
        one, other = leading(graph.tail[arc]), leading(graph.head[arc])
        leader[one] = other
        if one == other:
            left_out.append(arc)
    return np.array(left_out, np.int64)


@kernel
def breed(graph: Graph, state: Routing, pool: Pool, count: int, founders: bool, random: np.random.Generator) -> int:
    """Makes individuals, of which the last stays in `state`. Returns how many joined the pool."""
    joined = 0
    for _ in range(count):
        drawn = len(pool.genes) if founders else int(random.random() * (MUTATIONS + 1))
        _conceive(graph, state, pool, drawn, random)
        cost = 0.0
        for arc in range(len(state.flows)):
            cost += evaluate(graph.code, arc, state.flows[arc])
        state.tallies[WORK] += WORK_OF_ARC * len(state.flows)
        worst, twin = 0, False
        for parent in range(len(pool.costs)):
            worst = parent if pool.costs[parent] > pool.costs[worst] else worst
            twin |= abs(pool.costs[parent] - cost) <= 1e-9 * abs(cost)
        if cost < pool.costs[worst] and not twin:
            for arc in range(len(state.flows)):
                pool.flows[worst, arc] = state.flows[arc]
            pool.costs[worst] = cost
            joined += 1
    return joined


@inner
def _conceive(graph: Graph, state: Routing, pool: Pool, drawn: int, random: np.random.Generator) -> None:
    """The first `drawn` genes, in an order of chance, are drawn anew. Each other comes from any parent alike."""
    genes, parents = pool.genes, len(pool.costs)
    parent = int(random.random() * parents)
    for arc in range(len(state.flows)):
        state.flows[arc], state.held[arc] = pool.flows[parent, arc], False
    for place in range(len(genes)):
        other = place + int(random.random() * (len(genes) - place))
        arc = genes[other]
        genes[other], genes[place] = genes[place], arc
        wanted = allocate(graph, arc, random) if place < drawn else pool.flows[int(random.random() * parents), arc]
        if abs(wanted - state.flows[arc]) > state.noise:
            shift(graph, state, arc, wanted, False, False, random)
        state.held[arc] = True
