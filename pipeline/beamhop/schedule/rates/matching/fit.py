"""Where a matching describes a slot in full. Only links that can carry traffic count."""

import numpy as np
from scipy import sparse

from beamhop.arrays import Bools, Ints
from beamhop.schedule.rates.graph import Graph
from beamhop.schedule.rates.pairwise.rules import Rules


def conflict_misfit(graph: Graph, rules: Rules) -> str | None:
    """A conflict is harmless only between links that share a node's single RF chain."""
    single = rules.touches[np.flatnonzero(rules.chains == 1)]
    first, second = sparse.csr_array(rules.conflicts > single.T @ single).nonzero()
    if not len(first):
        return None
    ids = graph.link_ids
    return f'cannot keep to conflicts, such as that of "{ids[first[0]]}" and "{ids[second[0]]}"'


def duplex_nodes(rules: Rules) -> Ints:
    """The nodes that could send while they receive. Without any, duplex makes no difference."""
    forwarders = np.intersect1d(rules.source, rules.target)
    nodes: Ints = forwarders[rules.chains[forwarders] > 1]
    return nodes


def most_streams(rules: Rules) -> Ints:
    """(links,) The papers' d(l)."""
    return np.add.reduceat(rules.tier_streams, rules.first_tier[:-1])


def has_equal_streams(rules: Rules) -> Bools:
    """(links,) MAX-SU-SM: as many streams as the ends have chains for, all of one capacity."""
    chains = np.minimum(rules.chains[rules.source], rules.chains[rules.target])
    is_equal: Bools = rules.tier_streams[rules.first_tier[:-1]] == chains
    return is_equal
