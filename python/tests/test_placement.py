"""Slots, devices and machines from Python."""

import lossnet
import networkx
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from lossnet.gym import AdmissionEnv

LINK = {
    "pools": [{"name": "link", "kind": "spectrum", "capacity": 4}],
    "requests": [
        {"name": "path", "rate": 1, "mean_holding": 1, "patterns": [{"uses": {"link": 2}}]}
    ],
}
CLUSTER = {
    "machines": [{"name": "n", "count": 2}],
    "pools": [{"name": "n/gpu", "machine": "n", "capacity": 20, "devices": 2}],
    "requests": [
        {"name": "job", "rate": 3, "mean_holding": 1, "patterns": [{"uses": {"n/gpu": 6}}]}
    ],
}


def test_a_decision_names_its_slots_machine_and_device():
    link = lossnet.Allocator(lossnet.Policy(LINK, "first-fit"))
    assert [link.admit("path").placement.first_slot for _ in range(2)] == [0, 2]
    cluster = lossnet.Allocator(lossnet.Policy(CLUSTER, "packing"))
    held = [cluster.admit("job") for _ in range(5)]
    places = {(job.pattern, *job.placement.devices[0]["numbers"]) for job in held[:4]}
    assert places == {("n-1", 0), ("n-1", 1), ("n-2", 0), ("n-2", 1)}
    assert held[4] is None
    assert cluster.explain("job")["patterns"][0]["short_of"] == "n/gpu"


def test_a_function_chooses_slots():
    def middle(request, occupancy):
        pattern = request.patterns[0]
        assert occupancy.fits(pattern) == (occupancy.free_units("link") == [1, 1, 1, 1])
        return (pattern, 1) if 1 in occupancy.positions(pattern) else None

    # One lightpath in the middle fills the link, so it is one server offered one erlang.
    assert lossnet.exact(LINK, middle).policies[0]["overall_blocking"] == pytest.approx(0.5)
    with pytest.raises(lossnet.InputError, match="at position 3"):
        lossnet.exact(LINK, lambda request, occupancy: (0, 3))


@pytest.mark.parametrize("model", [LINK, CLUSTER])
def test_the_environment_masks_places_that_are_taken(model):
    check_env(AdmissionEnv(model), skip_render_check=True)
    env, rng, least = AdmissionEnv(model, strict=True), np.random.default_rng(1), 9
    observation, _ = env.reset(seed=1)
    for _ in range(200):
        free, mask = observation["free"], observation["action_mask"][1:]
        expected = np.append(free[1:] & free[:-1], 0) if model is LINK else free >= 6
        assert list(mask) == list(expected)
        least = min(least, mask.sum())
        observation, *_ = env.step(1 + rng.choice(np.flatnonzero(mask)) if mask.any() else 0)
    assert least == 0


def test_the_load_at_a_blocking_is_erlangs():
    # Two servers block a fifth of one erlang.
    found = lossnet.sweep_to_blocking(LINK, 0.2, arrivals=400_000)
    assert found.carried[0]["erlangs"] == pytest.approx(1, rel=0.02)
    assert "blocking" in found.figures
    assert "spectrum" in lossnet.simulate(LINK, "first-fit", arrivals=1000).figures


@pytest.mark.filterwarnings("ignore::lossnet.InputWarning")
def test_a_graph_with_lengths_becomes_an_optical_network():
    graph = networkx.Graph([("a", "b", {"km": 300})])
    model = lossnet.Model.from_networkx(graph, optical="ptr40", erlangs=1, slots=2)
    assert lossnet.exact(model, "first-fit").policies[0]["overall_blocking"] == pytest.approx(0.2)
