"""Networks for the delivery tests. With slots of 10 ms, 1 Gb/s is 10 Mbit a slot."""

import random
from itertools import combinations, permutations

from beamhop.schedule.network import Network


def cell(links, demands, *, chains=1, alpha=0.1, conflicts=(), no_relay=(), **others):
    """`links` maps "A>B" to Gb/s; the gateway is G."""
    ends = {link: link.split(">") for link in links}
    names = sorted({*demands, *(end for pair in ends.values() for end in pair)} - {"G"})
    nodes = [
        {
            "id": n,
            "role": "station",
            "demand_mbit": demands.get(n, 0),
            "can_relay": n not in no_relay,
        }
        for n in names
    ]
    return Network.from_dict(
        {
            "slot_ms": 10,
            "activation_share": alpha,
            "nodes": [{"id": "G", "role": "gateway", "rf_chains": chains}, *nodes],
            "links": [
                {"id": link, "from": ends[link][0], "to": ends[link][1], "capacity_gbps": gbps}
                for link, gbps in links.items()
            ],
            "conflicts": list(conflicts),
        }
        | others
    )


def random_cell(seed, size, *, most_mbit=60):
    """Sparse or dense, with pure relays, leaves, conflicts and stations out of coverage."""
    rng = random.Random(seed)
    names = [f"S{i}" for i in range(size)]
    density, clashing = rng.choice([0.3, 1.0]), rng.choice([0, 0.1, 0.5])
    no_relay = [name for name in names[1:] if rng.random() < 0.25]
    covered = ["S0", *(name for name in names[1:] if rng.random() < 0.7)]
    relays = [name for name in covered if name not in no_relay]
    ids = [f"G>{name}" for name in covered]
    ids += [f"{rng.choice(relays)}>{name}" for name in names if name not in covered]
    ids += [f"{a}>{b}" for a, b in permutations(names, 2) if rng.random() < density]
    links = {link: rng.choice([0.77, 1.0, 2.0, 2.5025, 4.62]) for link in ids}
    return cell(
        links,
        {n: rng.choice([0, 18, 20, *(rng.uniform(1, most_mbit) for _ in range(4))]) for n in names},
        chains=rng.choice([1, 2, 4]),
        alpha=rng.choice([0, 0.1, 0.5, 0.9]),
        conflicts=[pair for pair in combinations(links, 2) if rng.random() < clashing],
        no_relay=no_relay,
    )
