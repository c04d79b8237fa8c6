"""Share the frame among given patterns."""

from collections.abc import Sequence

from beamhop.schedule.network import Network
from beamhop.schedule.rates.assemble import assemble_schedule
from beamhop.schedule.rates.goal import max_min, max_total
from beamhop.schedule.rates.graph import Graph
from beamhop.schedule.rates.master import Master
from beamhop.schedule.rates.pattern import Pattern
from beamhop.schedule.rates.result import RateSchedule
from beamhop.schedule.rates.settings import RateSettings


def share_frame(
    network: Network,
    graph: Graph,
    settings: RateSettings,
    patterns: Sequence[Pattern],
    bound: float | None = None,
) -> RateSchedule:
    """The highest minimum, then the highest total. Without a `bound`, the patterns are all."""
    weights = graph.weights[graph.stations]
    fairness = max_min(weights)
    master = Master(graph)
    master.aim(fairness)
    master.add(patterns)
    first = master.solve()
    master.aim(max_total(first.level * fairness.weights))
    best = master.solve()
    bound = (first.value if bound is None else bound) / weights.sum()
    return assemble_schedule(network, graph, best.patterns, best.shares, best.loads, bound=bound)
