"""Each gateway's cell, as a network of base stations to deliver a burst of data to."""

from dataclasses import dataclass

from beamhop.schedule.network import Network


@dataclass(frozen=True)
class Cell:
    """A gateway and its stations. Each relay path is one link at its end-to-end rate."""

    gateway: str
    network: Network
    too_deep: tuple[str, ...]
    """The cell's stations that lie more than two such links away, beyond the reach of MMWBS."""
