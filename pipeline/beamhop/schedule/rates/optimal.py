"""The method `optimal`: the maximum throughput fair schedule, by the engine."""

from beamhop.schedule.network import Network
from beamhop.schedule.rates.assemble import assemble_schedule
from beamhop.schedule.rates.engine import Engine
from beamhop.schedule.rates.goal import max_min, max_total
from beamhop.schedule.rates.graph import Graph
from beamhop.schedule.rates.method import Method
from beamhop.schedule.rates.pairwise.model import PairwiseModel
from beamhop.schedule.rates.result import RateSchedule
from beamhop.schedule.rates.settings import RateSettings


def schedule_optimal(network: Network, graph: Graph, settings: RateSettings) -> RateSchedule:
    """The highest minimum rate, then the highest total (Yuan et al. 2020, definition 1)."""
    engine = Engine(graph, PairwiseModel(network, graph, settings), settings)
    weights = graph.weights[graph.stations]
    fairness = max_min(weights)
    fair, bound = engine.reach(fairness)
    best, _ = engine.reach(max_total(floors=fair.level * fairness.weights))
    return assemble_schedule(
        network, graph, best.patterns, best.shares, best.loads, bound=bound / weights.sum()
    )


OPTIMAL = Method(schedule_optimal)
