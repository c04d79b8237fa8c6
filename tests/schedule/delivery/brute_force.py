"""The least makespan over any number of hops, by trying every set of links in every slot."""

from itertools import combinations


def fewest_slots(network):
    """For tiny cells whose nodes all relay. Only maximal sets of links need to be tried."""
    conflicts = {frozenset(pair) for pair in network.conflicts}

    def fits(links):
        ends = [end for link in links for end in (link.source, link.target)]
        return all(ends.count(node.id) <= node.rf_chains for node in network.nodes) and all(
            frozenset((a.id, b.id)) not in conflicts for a, b in combinations(links, 2)
        )

    groups = [{*g} for size in (1, 2, 3) for g in combinations(network.links, size) if fits(g)]
    groups = [group for group in groups if not any(group < other for other in groups)]
    demands = {node.id: node.demand_mbit for node in network.nodes if node.id != "G"}
    # Max-flow min-cut: a cut gives each node the slot from which it is on the gateway's side.
    sides = [{"G", *g} for size in range(len(demands) + 1) for g in combinations(demands, size)]
    earlier = [[k for k, other in enumerate(sides) if other <= side] for side in sides]
    needed = [sum(mbit for node, mbit in demands.items() if node not in side) for side in sides]

    def step(cuts, before, group):
        mbit = {
            link: link.capacity_gbps
            * network.slot_ms
            * (1 - network.activation_share * (link not in before))
            for link in group
        }
        return tuple(
            min(
                cuts[k]
                + sum(
                    m
                    for link, m in mbit.items()
                    if link.source in sides[k] and link.target not in side
                )
                for k in earlier[row]
            )
            for row, side in enumerate(sides)
        )

    states = {((0.0,) * len(sides), frozenset())}
    for slots in range(1, 100):
        states = {(step(*state, group), frozenset(group)) for state in states for group in groups}
        if any(all(c >= n - 1e-9 for c, n in zip(cuts, needed, strict=True)) for cuts, _ in states):
            return slots
    raise AssertionError("the cell is too large for brute force")
