"""What the links of a finished slot carry, in either model."""

from collections.abc import Mapping

from beamhop.schedule.network import Link, Network


def carried_gbps(link: Link, streams: int) -> float:
    """With no interference."""
    capacity = link.capacity_gbps
    return sum(capacity[:streams]) if isinstance(capacity, tuple) else capacity * streams


class SlotRates:
    """Called with each active link's streams, it gives each one's rate in Gb/s."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._links = {link.id: link for link in network.links}
        self._heard: dict[str, dict[str, float]] = {link: {} for link in self._links}
        for entry in network.interference:
            self._heard[entry.on_link][entry.from_link] = 10 ** (entry.inr_db / 10)

    def __call__(self, active: Mapping[str, int]) -> dict[str, float]:
        if not self._network.interference:
            return {link: carried_gbps(self._links[link], n) for link, n in active.items()}
        sinr = [
            10 ** ((self._links[link].snr_db or 0.0) / 10)
            / (1 + sum(inr for other, inr in self._heard[link].items() if other in active))
            for link in active
        ]
        return dict(zip(active, self._network.rate_gbps(sinr).tolist(), strict=True))
