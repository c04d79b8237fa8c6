import pytest
from hypothesis import given
from hypothesis import strategies as st

from beamhop.schedule.delivery.replay import replay_delivery
from schedule.delivery.examples import cell

LINKS = {"G>A": 1, "G>B": 1, "A>B": 1, "B>A": 1, "A>C": 1, "B>C": 1, "A>G": 1}


def faults(demands, *slots, **options):
    schedule = {"makespan_slots": len(slots), "slots": list(slots)}
    return replay_delivery(cell(LINKS, demands, **options), schedule)


def test_split_files_and_long_routes_are_valid():
    slots = [{"G>A": {"C": 9}}, {"A>B": {"C": 5}}, {"B>C": {"C": 5}}, {"A>C": {"C": 4}}]
    assert faults({"C": 9}, *slots) == []


def test_a_link_can_be_activated_without_data():
    assert faults({"A": 10}, {"G>A": {}}, {"G>A": {"A": 10}}) == []


def test_a_pause_costs_a_new_activation():
    assert faults({"A": 19}, {"G>A": {"A": 9}}, {}, {"G>A": {"A": 10}}) == [
        "slot 3: link G>A carries 10 Mbit, but its capacity less activation is 9"
    ]


def test_destinations_share_a_link_s_capacity():
    slots = [{"G>A": {"A": 9}}, {"G>A": {"A": 6, "B": 5}}, {"A>B": {"B": 5}}]
    assert faults({"A": 15, "B": 5}, *slots) == [
        "slot 2: link G>A carries 11 Mbit, but its capacity is 10"
    ]


def test_the_gateway_s_chains_and_conflicts_limit_a_slot():
    demands, slot = {"A": 1, "B": 1}, {"G>A": {"A": 1}, "G>B": {"B": 1}}
    assert faults(demands, slot, chains=2) == []
    assert faults(demands, slot) == ["slot 1: G has 2 active links, but may use 1 RF chain"]
    assert faults(demands, slot, chains=2, conflicts=[("G>B", "G>A")]) == [
        "slot 1: links G>A and G>B conflict"
    ]


def test_a_station_hears_one_link_at_a_time():
    assert faults({"B": 2}, {"G>A": {"B": 1}}, {"G>B": {"B": 1}, "A>B": {"B": 1}}) == [
        "slot 2: B has 2 active links, but may use 1 RF chain"
    ]


def test_data_cannot_leave_in_the_slot_of_its_arrival():
    assert faults({"B": 1}, {"G>A": {"B": 1}, "A>B": {"B": 1}}) == [
        "slot 1: A sends and receives at once, but is half duplex",
        "slot 1: link A>B carries data for B before it arrives: 1 Mbit, where A holds 0",
    ]


def test_a_relay_cannot_pass_one_file_off_as_another():
    slots = [{"G>A": {"C": 1}}, {"A>B": {"B": 1}}, {"A>C": {"C": 1}}]
    (fault,) = faults({"B": 1, "C": 1}, *slots)
    assert "data for B before it arrives" in fault


def test_only_a_relay_forwards():
    assert faults({"B": 1}, {"G>A": {"B": 1}}, {"A>B": {"B": 1}}, no_relay=["A"]) == [
        "slot 2: A may not relay, but forwards on link A>B"
    ]


def test_data_left_at_a_relay_is_undelivered():
    assert faults({"B": 5}, {"G>A": {"B": 5}}, {"A>B": {"B": 4.999}}) == [
        "B receives 4.999 of its 5 Mbit; the rest is undelivered"
    ]


@pytest.mark.parametrize(
    ("slot", "fault"),
    [
        ({"G>A": {"A": 1}}, "beyond its demand"),
        ({"A>B": {"A": 1}}, "A sends its own data away"),
        ({"A>G": {}}, "back into the gateway"),
        ({"G>Z": {"A": 1}}, "no link G>Z"),
        ({"G>A": {"Z": 1}}, "Z, which is no node"),
        ({"G>A": 1}, "no mapping from destinations"),
        (["G>A"], "not a mapping"),
        *(
            ({"G>A": {"A": amount}}, "no amount of data")
            for amount in (-1, float("nan"), float("inf"), 10**400, "1", True, None)
        ),
    ],
)
def test_a_bad_entry_is_named_with_its_slot(slot, fault):
    first, *_ = faults({"A": 1}, {"G>A": {"A": 1}}, slot)
    assert first.startswith("slot 2: ")
    assert fault in first


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"makespan_slots": 2}, "makespan_slots is 2, but the schedule lists 1"),
        ({"makespan_slots": True}, "makespan_slots is True"),
        ({"makespan_slots": 2, "slots": [{"G>A": {"A": 1}}, {}]}, "no link is active after slot 1"),
        ({"lower_bound_slots": 2}, "lower_bound_slots is 2"),
        ({"slots": "none"}, 'no list of "slots"'),
    ],
)
def test_a_false_claim_is_named(change, fault):
    schedule = {"makespan_slots": 1, "lower_bound_slots": 1, "slots": [{"G>A": {"A": 1}}]}
    (found,) = replay_delivery(cell(LINKS, {"A": 1}), schedule | change)
    assert fault in found


def test_a_network_without_timing_is_a_fault():
    assert faults({"A": 1}, {"G>A": {"A": 1}}, slot_ms=None) == [
        "the network lacks slot_ms or activation_share"
    ]


KEYS = st.sampled_from(["slots", "makespan_slots", "lower_bound_slots", "G>A", "A>B", "A", "G"])
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | KEYS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=3),
    max_leaves=8,
)


@given(JSON | st.fixed_dictionaries({"slots": st.lists(JSON, max_size=3)}))
def test_arbitrary_json_gives_faults_and_no_exception(schedule):
    assert replay_delivery(cell(LINKS, {"C": 1}), schedule)
