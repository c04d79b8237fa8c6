"""How much each link should carry, by a linear program that ignores the order of slots."""

from collections import defaultdict

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_array

from beamhop.schedule.delivery.problem import MAX_SLOTS, Hop, Problem

_AIRTIME_WEIGHT = 0.01
"""Among flows that load the busiest node alike, prefer the one with least time on air."""


def link_loads_mbit(problem: Problem) -> dict[Hop, float]:
    """A flow that leaves the busiest node or clique of conflicts least to do; empty on failure."""
    total_mbit = sum(problem.demand_mbit.values())
    hops = [hop for hop in problem.hops if hop.source in problem.depths]
    slots = np.minimum([total_mbit / hop.mbit_per_slot for hop in hops], 1e3 * MAX_SLOTS)
    nodes = {node: row for row, node in enumerate(problem.depths)}
    touching: dict[str, list[int]] = defaultdict(list)
    for column, hop in enumerate(hops):
        touching[hop.source].append(column)
        touching[hop.target].append(column)
    groups = [touching[node] for node in nodes] + _cliques(problem, hops)
    rows = [row for row, group in enumerate(groups) for _ in group]
    columns = [column for group in groups for column in group]
    size, every = len(hops) + 1, list(range(len(hops)))  # the last variable is the makespan
    chains = [problem.chains] + [1] * (len(groups) - 1)
    busy = coo_array(
        (
            [*slots[columns], *(-k for k in chains)],
            ([*rows, *range(len(groups))], columns + [len(hops)] * len(groups)),
        ),
        shape=(len(groups), size),
    )
    ends = [nodes[hop.target] for hop in hops] + [nodes[hop.source] for hop in hops]
    kept = coo_array((np.repeat([1.0, -1.0], len(hops)), (ends, every * 2)), (len(nodes), size))
    result = linprog(
        np.append(_AIRTIME_WEIGHT * slots, 1.0),
        A_ub=busy,
        b_ub=np.zeros(len(groups)),
        A_eq=kept.tocsr()[1:],
        b_eq=[problem.demand_mbit.get(node, 0) / total_mbit for node in nodes][1:],
    )
    if not result.success:
        return {}
    shares = zip(hops, result.x[:-1], strict=True)
    return {hop: float(share) * total_mbit for hop, share in shares if share > 1e-9}


def _cliques(problem: Problem, hops: list[Hop]) -> list[list[int]]:
    """For each hop with a conflict, some hops that all exclude each other, the fastest first."""
    columns = {hop.id: column for column, hop in enumerate(hops)}
    cliques = set()
    for seed, hop in enumerate(hops):
        clique = [seed]
        for column in sorted(columns[k] for k in problem.conflicts[hop.id] if k in columns):
            if column != seed and all(problem.clash(hops[column], hops[k]) for k in clique):
                clique.append(column)
        if len(clique) > 1:
            cliques.add(tuple(sorted(clique)))
    return [list(clique) for clique in sorted(cliques)]
