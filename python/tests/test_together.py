"""Policies of three parts, and features in pairs, through Python and the command."""

import concurrent.futures
import json

import lossnet
import pandas
import pytest
from support import QUICK, QUICK_FLAGS, command, command_json, one_pool


def two_queues():
    def calls(name):
        patterns = [{"uses": {"agents": 1}}]
        return {"name": name, "rate": 0.4, "mean_holding": 1, "patterns": patterns}

    requests = [calls(name) | {"patience": float("inf")} for name in ("sales", "queries")]
    return {"pools": [{"name": "agents", "capacity": 1}], "requests": requests}


def sales_first(waiting, occupancy):
    return sorted(waiting, key=lambda own: own.request != "sales")


def test_an_order_in_python_has_cobhams_waits_and_equals_the_built_in_one():
    order = lossnet.CustomOrder(sales_first, "sales-first")
    own, built_in = lossnet.simulate(two_queues(), [order, "priority"], arrivals=100_000).policies
    assert own["mean_wait"] == built_in["mean_wait"]
    # Cobham (1954): the mean residual work, 0.8, over 1 less the load of those who go first.
    assert own["mean_wait"]["sales"] == pytest.approx(0.8 / 0.6, rel=0.05)
    with concurrent.futures.ThreadPoolExecutor(2) as workers:
        apart = lossnet.simulate(two_queues(), order, arrivals=100_000, executor=workers)
    assert apart.policies[0]["mean_wait"] == own["mean_wait"]


def test_an_order_sees_waits_and_declared_durations_in_a_replay(tmp_path):
    log = pandas.DataFrame({"time": [0, 1, 2], "request": "sales", "duration": [10, 5, 1]})
    shortest = lossnet.CustomOrder(lambda waiting, _: min(waiting, key=lambda w: w.duration), "sjf")
    table = tmp_path / "decisions.csv"
    lossnet.replay(two_queues(), log, [shortest, "first-fit"], known="duration", decisions=table)
    waits = pandas.read_csv(table).pivot(index="number", columns="policy", values="wait")
    assert (list(waits["sjf"]), list(waits["first-fit"])) == ([0, 10, 8], [0, 9, 13])


@pytest.mark.parametrize(
    ("model", "order", "words"),
    [
        (two_queues(), lossnet.CustomOrder(lambda *_: [0], "bad"), "returned"),
        (one_pool(), lossnet.CustomOrder(sales_first, "bad"), "patience"),
        (two_queues(), lossnet.CustomOrder(sales_first, "bad", ["random", "prices"]), "give one"),
    ],
)
def test_an_order_that_cannot_be_used_is_an_error(model, order, words):
    with pytest.raises(lossnet.InputError, match=words):
        lossnet.simulate(model, order, **QUICK)


def test_run_races_only_the_named_policies_and_saves_the_winner():
    lossnet.Model(two_queues()).save("queues.toml")
    line = f"run queues.toml --policy priority+best-fit -o policy.json {QUICK_FLAGS}"
    found = command_json(line)
    assert [own["name"] for own in found["policies"]] == ["priority+best-fit"]
    assert lossnet.Policy.read("policy.json").name == "priority+best-fit"
    order = lossnet.CustomOrder(sales_first, "sales-first")
    again = lossnet.run("queues.toml", ["policy.json", order], **QUICK)
    assert {own["name"] for own in again.policies} == {"priority+best-fit", "sales-first"}
    assert "no policy" in command("run queues.toml --policy prority", status=2)


def test_a_saved_policy_is_carried_over_failures_and_scales():
    model = one_pool(2)
    model["pools"].append({"name": "cots", "capacity": 1})
    model["requests"][0]["patterns"].append({"uses": {"cots": 1}})
    lossnet.Model(model).save("ward.toml")
    policy = lossnet.Policy(model, "trunk-reservation", **QUICK)
    policy.save("policy.json")

    # Erlang B at 2 erlangs is 2/3 on the cot alone and 0.4 on the beds alone.
    failed = command_json("sweep ward.toml --policy policy.json --failures --arrivals 400000")
    blocking = [own["policies"][0]["overall_blocking"] for own in failed["failures"]]
    assert blocking == pytest.approx([2 / 3, 0.4], abs=0.01)
    in_python = lossnet.sweep_failures("ward.toml", policy, arrivals=400_000)
    assert json.dumps(in_python.failures) == json.dumps(failed["failures"])

    # At 4 erlangs on 6 units it is 0.1172.
    scaled = command_json("sweep ward.toml --policy policy.json --scale 2 --arrivals 400000")
    assert scaled["points"][0]["policies"][0]["overall_blocking"] == pytest.approx(0.117, abs=0.005)
    swept = lossnet.sweep("ward.toml", "policy.json", scale=2, arrivals=400_000)
    assert swept.points == scaled["points"]

    lossnet.Policy(one_pool(5), "first-fit").save("other.json")
    assert "other.json" in command("sweep ward.toml --policy other.json --scale 2", status=2)


def test_size_says_that_its_plan_replaces_a_schedule():
    model = one_pool(rate=4.0)
    shifts = [{"duration": 12, "capacity": 10}, {"duration": 12, "capacity": 2}]
    model["pools"] = [{"name": "beds", "capacity_schedule": shifts}]
    plan = lossnet.size(model, max_blocking=0.02, policy="first-fit", arrivals=200_000)
    assert "REPLACES THE SCHEDULE" in repr(plan) and "keep the capacities" not in repr(plan)
    # Erlang B at 4 erlangs is 3.04% on 8 beds, and 1.33% on 9.
    assert plan.capacities == {"beds": 9}
    assert plan.before["policy"]["overall_blocking"] > 0.25


def test_a_function_sees_machines_go_off_duty():
    shifts = [{"duration": 50, "count": 2}, {"duration": 50, "count": 1}]
    model = one_pool(pool="node/gpu")
    model["machines"] = [{"name": "node", "count_schedule": shifts}]
    model["pools"] = [{"name": "node/gpu", "machine": "node", "capacity": 1}]

    def first_fit(request, occupancy):
        assert occupancy.capacity == {"node/gpu": 2}
        return 0 if occupancy.free("node/gpu") > 0 and occupancy.fits(request.patterns[0]) else None

    own, built_in = lossnet.simulate(model, [first_fit, "first-fit"], **QUICK).policies
    assert own["revenue"] == built_in["revenue"]
    assert own["overall_blocking"] == pytest.approx((0.4 + 2 / 3) / 2, abs=0.03)
