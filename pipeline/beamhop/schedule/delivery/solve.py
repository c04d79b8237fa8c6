"""Schedule a delivery by any of the methods."""

from collections.abc import Callable
from contextlib import suppress

from beamhop.errors import InputError
from beamhop.schedule.delivery.bounds import gateway_bound_slots, two_hop_bound_slots
from beamhop.schedule.delivery.direct import direct
from beamhop.schedule.delivery.greedy import greedy
from beamhop.schedule.delivery.problem import MAX_SLOTS, Problem
from beamhop.schedule.delivery.resched import resched
from beamhop.schedule.delivery.result import DeliverySchedule
from beamhop.schedule.delivery.timeline import Overrun, Timeline
from beamhop.schedule.network import Network


def _best(problem: Problem) -> Timeline:
    """The shortest of the heuristics. Resched is never longer than Direct Download."""
    timelines = []
    for heuristic in (resched, greedy):
        with suppress(Overrun):
            timelines.append(heuristic(problem))
    if not timelines:
        raise Overrun
    return min(timelines, key=lambda timeline: timeline.makespan_slots)


_METHODS: dict[str, Callable[[Problem], Timeline]] = {
    "best": _best,
    "resched": resched,
    "greedy": greedy,
    "direct": direct,
}


def schedule_delivery(network: Network, *, method: str = "best") -> DeliverySchedule:
    """Deliver each node's `demand_mbit` from the gateway in few slots (Arribas et al., MMWBS).

    `method` is `resched`, `greedy`, `direct`, or `best` for the shortest of them. Routes have at
    most two hops. Raises InputError if the network does not fit the model.
    """
    if method not in _METHODS:
        raise InputError(f'there is no method "{method}". Choose one of {", ".join(_METHODS)}.')
    problem = Problem.of(network)
    _check_reach(problem, method, max_hops=2)
    if problem.demand_mbit and (least := gateway_bound_slots(problem)) > MAX_SLOTS:
        raise _too_long(problem, f"the delivery needs at least {least:,} slots")
    try:
        timeline = _METHODS[method](problem)
    except Overrun:
        raise _too_long(problem, f"method {method} runs out of slots") from None
    return DeliverySchedule(
        method=method, lower_bound_slots=two_hop_bound_slots(problem), slots=timeline.slots()
    )


def _check_reach(problem: Problem, method: str, *, max_hops: int) -> None:
    for node in problem.demand_mbit:
        if node not in problem.depths:
            raise InputError(
                f'node "{node}" has a demand, but no route from gateway "{problem.gateway}" '
                "reaches it. Add a link to it, let a node on the way relay (can_relay), "
                "or set its demand_mbit to 0."
            )
        if problem.depths[node] > max_hops:
            raise InputError(
                f'node "{node}" is {problem.depths[node]} hops from gateway "{problem.gateway}", '
                f"and method {method} takes routes of at most {max_hops}. "
                "Add a shorter route, or set its demand_mbit to 0."
            )


def _too_long(problem: Problem, cause: str) -> InputError:
    def least_slots(node: str) -> int:
        return min(map(problem.route_slots, problem.short_routes[node]))

    node = max(problem.demand_mbit, key=least_slots)
    return InputError(
        f"{cause}, and a schedule holds at most {MAX_SLOTS:,}. The slowest demand is "
        f'{problem.demand_mbit[node]:g} Mbit for node "{node}". '
        "Check the units of demand_mbit and capacity_gbps, or raise slot_ms."
    )
