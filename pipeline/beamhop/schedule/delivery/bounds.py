"""Lower bounds on the makespan (Arribas et al., section 6.5)."""

import math

from beamhop.schedule.delivery.problem import Hop, Problem, whole_slots
from beamhop.schedule.delivery.relaxation import relaxed_slots

_SEARCH_STEPS = 20_000
_SOLVER_TOLERANCE = 1e-6


def two_hop_bound_slots(problem: Problem) -> int:
    """No schedule is shorter whose routes have at most two hops, even if it splits files."""
    if not problem.demand_mbit:
        return 0
    destinations = len(problem.demand_mbit)
    neighbours = len({hop.target for hop in problem.downlinks})
    return max(
        gateway_bound_slots(problem),
        spread_bound_slots(destinations, problem.chains),
        min(fed_bound_slots(destinations, problem.chains, n + 1) for n in range(neighbours)),
        whole_slots(relaxed_slots(problem) * (1 - _SOLVER_TOLERANCE)),
    )


def gateway_bound_slots(problem: Problem) -> int:
    """Fact 1: all data leaves the gateway, on its K fastest compatible links at best.

    It holds for routes of any length.
    """
    total_mbit = sum(problem.demand_mbit.values())
    return whole_slots(problem.activation_share + total_mbit / _peak_mbit_per_slot(problem))


def spread_bound_slots(destinations: int, chains: int) -> int:
    """Theorem 4, corrected: t slots reach at most K t (t + 1) / 2 nodes within two hops.

    >>> [spread_bound_slots(n, 1) for n in (1, 2, 3, 4, 6, 7)]
    [1, 2, 2, 3, 3, 4]
    """
    return whole_slots(math.sqrt(1 / 4 + 2 * destinations / chains) - 1 / 2)


def fed_bound_slots(destinations: int, chains: int, fed: int) -> int:
    """Lemma 1: the slots to reach every destination if the gateway itself feeds `fed` nodes.

    >>> fed_bound_slots(7, 1, 1), fed_bound_slots(7, 1, 3)
    (7, 4)
    """
    d = math.ceil(fed / chains)
    return d + max(0, math.ceil((destinations - fed - chains * d * (d - 1) // 2) / fed))


def _peak_mbit_per_slot(problem: Problem) -> float:
    """Fact 1's C by branch and bound; an overestimate, which is safe, if that takes too long."""
    best = 0.0
    stack: list[tuple[float, int, list[Hop]]] = [(0.0, problem.chains, list(problem.downlinks))]

    def ceiling(rate: float, chains: int, hops: list[Hop]) -> float:
        return rate + sum(hop.mbit_per_slot for hop in hops[:chains])

    for _ in range(_SEARCH_STEPS):
        if not stack:
            break
        rate, chains, hops = stack.pop()
        best = max(best, rate)
        if ceiling(rate, chains, hops) > best:
            first, *rest = hops
            compatible = [hop for hop in rest if not problem.clash(first, hop)]
            stack += [(rate, chains, rest), (rate + first.mbit_per_slot, chains - 1, compatible)]
    return max([best, *(ceiling(*branch) for branch in stack)])
