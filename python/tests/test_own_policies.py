"""A researcher's own policy, as a function and as an agent."""

import warnings

import gymnasium
import lossnet
import numpy
import pytest
from gymnasium.utils.env_checker import check_env
from lossnet.gym import AdmissionEnv
from support import QUICK, first_fit, one_pool

CENTRE = lossnet.example("call-centre")


def test_a_function_equals_the_built_in_policy_that_it_imitates():
    def by_name(request, occupancy):
        pattern = first_fit(request, occupancy)
        return pattern and pattern.name

    found = lossnet.simulate(CENTRE, [first_fit, by_name, "first-fit"], **QUICK).policies
    assert [own.pop("name") for own in found] == ["first_fit", "by_name", "first-fit"]
    assert found[0] == found[1] == found[2]


def test_a_function_that_keeps_a_bed_free_has_erlangs_blocking_for_one_less():
    def cautious(request, occupancy):
        assert (request, request.rate, request.patterns[0].net_reward) == ("stay", 2, 1)
        return numpy.int64(0) if occupancy.free("beds") > 1 else None

    found = lossnet.exact(one_pool(3), cautious)
    assert found.policies[0]["blocking"]["stay"] == pytest.approx(0.4)


def test_a_function_sees_the_capacities_of_each_point_of_a_sweep():
    for point in lossnet.sweep(CENTRE, [first_fit, "first-fit"], scale=[1, 2], **QUICK).points:
        assert point["policies"][0]["revenue"] == point["policies"][1]["revenue"]


@pytest.mark.parametrize(
    ("choice", "words"),
    [
        (0, 'pool "beds" holds 2 of its 2 units'),
        ("cot", "chose 'cot'"),
        (-1, "chose -1"),
        (False, "chose False"),
    ],
)
def test_a_choice_that_cannot_be_taken_is_an_error(choice, words):
    with pytest.raises(lossnet.InputError, match=words):
        lossnet.simulate(one_pool(), lambda request, occupancy: choice, arrivals=1e12)


def test_a_functions_own_exception_comes_through():
    with pytest.raises(KeyError, match="cots"):
        lossnet.simulate(one_pool(), lambda request, occupancy: occupancy["cots"])


@pytest.mark.parametrize("model", [CENTRE, one_pool("inf")])
def test_the_environment_passes_gymnasiums_checker(model):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(gymnasium.make("lossnet/Admission-v0", model=model).unwrapped)


def test_an_agent_that_follows_the_mask_earns_what_exact_says():
    environment = AdmissionEnv(CENTRE, arrivals=40_000)
    (seen, info), earned, over = environment.reset(seed=1), 0, False
    while not over:
        patterns = numpy.flatnonzero(seen["action_mask"][1:])
        seen, reward, _, over, info = environment.step(patterns[0] + 1 if len(patterns) else 0)
        earned += reward
        assert not info["invalid_action"]
    truth = lossnet.exact(CENTRE, "first-fit").policies[0]["revenue"]
    assert earned / info["time"] == pytest.approx(truth, rel=0.03)


def test_a_masked_action_blocks_or_is_an_error():
    with pytest.warns(lossnet.InputWarning, match="never fit"):
        full = lossnet.Model(one_pool(0))
    _, reward, _, _, info = AdmissionEnv(full).step(1)
    assert reward == 0 and info["invalid_action"]
    with pytest.raises(lossnet.InputError, match="does not fit"):
        AdmissionEnv(full, strict=True).step(1)
