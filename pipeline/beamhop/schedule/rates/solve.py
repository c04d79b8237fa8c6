"""Schedule a network's rates by any method."""

from collections.abc import Callable

from beamhop.schedule.network import Network
from beamhop.schedule.rates.assemble import empty_schedule
from beamhop.schedule.rates.graph import Graph, build_graph
from beamhop.schedule.rates.optimal import schedule_optimal
from beamhop.schedule.rates.result import RateSchedule
from beamhop.schedule.rates.settings import RateSettings

_METHODS: dict[str, Callable[[Network, Graph, RateSettings], RateSchedule]] = {
    "optimal": schedule_optimal,
}


def schedule_rates(network: Network, settings: RateSettings | None = None) -> RateSchedule:
    """Routes and slots that give the weakest station the most, and then the largest total.

    >>> network = Network.from_dict({
    ...     "nodes": [{"id": "G", "role": "gateway"}, {"id": "R", "role": "relay"},
    ...               {"id": "S", "role": "station"}],
    ...     "links": [{"id": "G>R", "from": "G", "to": "R", "capacity_gbps": 12},
    ...               {"id": "R>S", "from": "R", "to": "S", "capacity_gbps": 6}]})
    >>> round(schedule_rates(network).min_rate_gbps, 9)
    4.0
    """
    settings = settings or RateSettings()
    graph = build_graph(network)
    if not len(graph.stations):
        return empty_schedule(network)
    return _METHODS[settings.method](network, graph, settings)
