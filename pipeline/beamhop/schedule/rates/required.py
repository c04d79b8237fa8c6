"""The rates that the goals min-rates and least-airtime must meet."""

import numpy as np

from beamhop.arrays import Floats
from beamhop.errors import InputError
from beamhop.schedule.network import Network
from beamhop.schedule.rates.graph import Graph
from beamhop.schedule.rates.settings import RateSettings


def required_gbps(network: Network, graph: Graph, settings: RateSettings) -> Floats:
    """(stations,) A station's own rate, else the setting's, else 0."""
    default = settings.required_rate_gbps
    own = [network.nodes[number].required_gbps for number in graph.stations]
    rates = np.array([(default or 0.0) if rate is None else rate for rate in own])
    is_given = default is not None or any(rate is not None for rate in own)
    if not is_given or (settings.goal == "least-airtime" and not rates.any()):
        raise InputError(
            f"the goal {settings.goal} needs a rate above 0 for some station that a gateway "
            'reaches. Set required_rate_gbps, or give stations a "required_gbps".'
        )
    return rates
