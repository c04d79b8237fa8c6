"""The MILP of Arribas et al., fig. 3, written out plainly as a second engine."""

import highspy


def fig3_schedule(network, makespan):
    """A schedule of at most `makespan` slots in its JSON form, or None if there is none."""
    model = highspy.Highs()
    model.silent()
    model.setOptionValue("threads", 1)
    model.setOptionValue("mip_feasibility_tolerance", 1e-9)
    gateway, *others = network.nodes
    demand = {node.id: node.demand_mbit for node in others if node.demand_mbit}
    relays = {node.id for node in others if node.can_relay}
    times = range(makespan)
    active = {(link.id, t): model.addBinary() for link in network.links for t in times}
    sent = {
        (link, r, t): model.addVariable()
        for link in network.links
        for r in demand
        for t in times
        if (link.source == gateway.id and link.target in {r, *relays})
        or (link.source in relays and link.target == r)
    }

    def total(wanted):
        return model.qsum(mbit for key, mbit in sent.items() if wanted(*key))

    def moved(node, end, r, until):
        return total(lambda link, to, t: getattr(link, end) == node and to == r and t < until)

    def require_slot(t):
        for link in network.links:
            full = link.capacity_gbps * network.slot_ms
            mbit = model.qsum(sent[link, r, t] for r in demand if (link, r, t) in sent)
            cold = 1 - active[link.id, t - 1] if t else 1
            model.addConstr(mbit <= full * active[link.id, t])
            model.addConstr(mbit <= full * (1 - network.activation_share * cold))
        for one, other in network.conflicts:
            model.addConstr(active[one, t] + active[other, t] <= 1)
        for node in network.nodes:
            used = [active[k.id, t] for k in network.links if node.id in (k.source, k.target)]
            model.addConstr(model.qsum(used) <= node.rf_chains)

    for t in times:
        require_slot(t)
    for r, mbit in demand.items():
        model.addConstr(moved(gateway.id, "source", r, makespan) == mbit)
        model.addConstr(moved(r, "target", r, makespan) == mbit)
        for relay in sorted(relays - {r}):
            for t in times:
                model.addConstr(moved(relay, "source", r, t + 1) <= moved(relay, "target", r, t))
    model.run()
    if model.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return None
    slots = [{k.id: {} for k in network.links if model.val(active[k.id, t]) > 0.5} for t in times]
    for (link, r, t), mbit in sent.items():
        if model.val(mbit) > 1e-8:
            slots[t][link.id][r] = model.val(mbit)
    while not slots[-1]:
        slots.pop()
    return {"makespan_slots": len(slots), "slots": slots}
