"""What follows from a site's role: its RF chains and, where beamhop names it, its id."""

import itertools
from collections.abc import Container, Iterator
from dataclasses import replace

import numpy as np

from beamhop.city.sites import Sites
from beamhop.radio.profile import Radio


def with_chains(sites: Sites, radio: Radio) -> Sites:
    """The sites with the RF chains that the user gave, or else those of their roles."""
    default = np.where(sites.having("gateway"), radio.gateway_rf_chains, radio.station_rf_chains)
    chains = np.where(sites.given_chains > 0, sites.given_chains, default)
    return replace(sites, rf_chains=np.where(sites.having("relay"), 1, chains))


def fresh_ids(initial: str, taken: Container[str]) -> Iterator[str]:
    """G1, G2 and so on, passing over the ids in use."""
    names = (f"{initial}{number}" for number in itertools.count(1))
    return (name for name in names if name not in taken)


def variant_id(name: str, taken: Container[str]) -> str:
    """`name` if it is free, or else the first that is of R7-2, R7-3 and so on."""
    if name not in taken:
        return name
    return next(fresh for fresh in fresh_ids(f"{name}-", taken) if fresh != f"{name}-1")
