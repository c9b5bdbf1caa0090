"""Queues and staffing from Python."""

import lossnet
import pandas
import pytest

CALLS = {
    "name": "calls",
    "rate": 200,
    "mean_holding": 0.05,
    "patience": float("inf"),
    "patterns": [{"uses": {"agents": 1}}],
}


def centre(agents):
    return {"pools": [{"name": "agents", "capacity": agents}], "requests": [CALLS]}


def test_tickets_start_in_order_unless_cancelled():
    desk = lossnet.Allocator(lossnet.Policy(centre(1), "first-fit"))
    first, second, third = (desk.submit("calls") for _ in range(3))
    assert desk.admit("calls") is None
    assert (second.allocation, desk.ahead_of(third), desk.waiting) == (None, 1, {"calls": 2})
    assert [desk.cancel(second), desk.cancel(second), desk.cancel(first)] == [True, False, False]
    desk.release(first.allocation)
    assert desk.start_waiting() == [third]
    assert third.allocation.uses == {"agents": 1}


def test_a_plan_has_erlang_cs_staff_and_a_table(tmp_path):
    table = tmp_path / "staff.csv"
    plan = lossnet.size(
        centre(1), service_level=0.8, answer_within=20 / 3600, shrinkage=0.3, table=table
    )
    row = pandas.read_csv(table).iloc[0]
    assert (row["on_duty:agents"], row["scheduled:agents"]) == (14, 20)
    assert row["service_level:calls"] == pytest.approx(0.88835, abs=1e-5)
    assert list(plan.to_frame("staff")["on_duty"]) == [14]
    assert "Have on duty 14" in repr(plan)


def test_an_overloaded_queue_is_named_in_the_report():
    found = lossnet.simulate(centre(9), "first-fit")
    assert found.policies[0]["mean_wait"] == {"calls": None}
    assert "GROWS WITHOUT LIMIT" in repr(found)
    assert list(found.to_frame("waiting")["waited"]) == [1]
