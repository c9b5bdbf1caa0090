"""Requests that wait in the service."""

import csv
import http.client
import json
import pathlib
import resource
import time
from concurrent.futures import ThreadPoolExecutor

import lossnet
import pytest
from support import Service, command, counted_from, ledger, one_pool, run_sql, until


@pytest.fixture(autouse=True)
def policy(desk):
    lossnet.Policy(two_queues(), "first-fit").save("policy.json")


def two_queues():
    model = one_pool(capacity=1, rate=0.2)
    [stay] = model["requests"]
    model["requests"] = [stay | {"patience": 5}, stay | {"name": "visit", "patience": 5}]
    return model


def look_up(service, id, poll=0):
    _, reply = service.ask("GET", f"/v1/allocations/{id}?poll_seconds={poll}")
    return reply.get("allocation", reply)


def held(service):
    return [own["id"] for own in service.listed() if own["state"] == "held"]


def test_the_order_over_all_types_survives_a_kill_and_a_change_of_capacity():
    types = dict(zip("abcdef", ["stay", "visit", "stay", "stay", "visit", "stay"], strict=True))
    with Service() as service:
        replies = [service.admit(id, request) for id, request in types.items()]
        assert [own.get("ahead") for own in replies] == [None, 0, 0, 1, 1, 2]
        assert [own["admitted"] for own in replies] == [True] + [False] * 5
        assert service.release("d")["state"] == "cancelled"
    assert "held: 1, waiting: 4" in command("verify state")
    with Service() as service:
        assert service.admit("f")["ahead"] == 1
        assert service.ok("GET", "/v1/pools")["waiting"] == {"stay": 2, "visit": 2}
        freed = service.release("a")["ended_at"]
        assert held(service) == ["b"] and look_up(service, "b")["started_at"] == freed
        status = service.ok("PUT", "/v1/pools/beds/capacity", {"capacity": 3})
        assert status["waiting"] == {"stay": 1, "visit": 0} and held(service) == ["b", "c", "e"]


def test_a_lease_counts_from_the_start_and_a_wait_runs_out():
    with Service() as service:
        service.admit("first")
        dead = service.admit("dead", max_wait_seconds=0.1)
        service.admit("leased", lease_seconds=0.05, max_wait_seconds=600)
        service.admit("last")
        assert service.admit("now or never", max_wait_seconds=0)["state"] == "blocked"
        assert service.ask("PUT", "/v1/allocations/last/lease", {"lease_seconds": 1})[0] == 409
        gone = look_up(service, "dead", 30)
        assert (gone["state"], gone["ended_at"]) == ("abandoned", dead["expires_at"])
        service.release("first")
        assert look_up(service, "last", 30)["state"] == "held"
        leased = look_up(service, "leased")
        assert leased["ended_at"] - leased["started_at"] == pytest.approx(0.05, abs=1e-5)
        metrics = service.ok("GET", "/metrics")
        for outcome, count in ("started", 2), ("abandoned", 1), ("cancelled", 0):
            assert f'queue_exits_total{{request="stay",outcome="{outcome}"}} {count}\n' in metrics
        assert 'decisions_total{request="stay",outcome="queued"} 3\n' in metrics
        service.admit("unseen", max_wait_seconds=0.2)
    time.sleep(0.2)
    with Service() as service:
        assert look_up(service, "unseen")["state"] == "abandoned"
        body = {"request": "stay", "max_wait_seconds": -1}
        assert "max_wait_seconds is -1" in service.ask("POST", "/v1/allocations", body)[1]["error"]


def test_a_poll_ends_at_the_start_at_the_client_timeout_and_at_a_stop():
    with Service("--client-timeout", "1s") as service:
        for id in "abc":
            service.admit(id)
        began = time.time()
        assert look_up(service, "b", 1e6)["state"] == "waiting" and time.time() - began >= 1
    with Service("--client-timeout", "1h") as service, ThreadPoolExecutor(2) as threads:
        b, c = (threads.submit(look_up, service, id, 1e6) for id in "bc")
        time.sleep(0.3)
        service.ok("PUT", "/v1/pools/beds/capacity", {"capacity": 1})
        assert not b.done()
        service.release("a")
        assert b.result()["state"] == "held" and not c.done()
        assert service.stop() == 0 and c.result()["state"] == "waiting"


def test_polls_cannot_shut_out_the_release_that_they_wait_for():
    with Service("--max-connections", "4", "--client-timeout", "1h") as service:
        for id in "ab":
            service.admit(id)
        service.local.connection.close()
        polls = [service.connect() for _ in range(8)]
        service.connections += polls
        for poll in polls:
            poll.request("GET", "/v1/allocations/b?poll_seconds=1000")
            time.sleep(0.02)
        service.release("a")
        assert json.load(polls[-1].getresponse())["state"] == "held"
        with pytest.raises((OSError, http.client.HTTPException)):
            polls[0].getresponse()


def test_a_change_of_shift_starts_those_who_wait():
    change = round(time.time()) + 2
    model = two_queues() | counted_from(change - 1000)
    shifts = [{"duration": 1000, "capacity": units} for units in (0, 1)]
    model["pools"] = [{"name": "beds", "capacity_schedule": shifts}]
    lossnet.Policy(model, "first-fit").save("policy.json")
    with Service() as service:
        service.admit("a")
        service.admit("b")
        until(lambda: ledger()["a"]["state"] == 0)
        a = look_up(service, "a")
        assert a.get("started_at", a["decided_at"]) >= change - 0.01 and held(service) == ["a"]


def test_a_policy_with_no_queue_for_those_who_wait_is_refused():
    lossnet.Policy(one_pool(), "first-fit").save("loss.json")
    loss = pathlib.Path("loss.json").read_bytes()
    with Service() as service:
        for id in "ab":
            service.admit(id)
        status, refusal = service.ask("PUT", "/v1/policy", loss)
        assert status == 409 and '"b", which is waiting' in refusal["error"]
        service.release("a")
        assert "waiting" not in service.ok("PUT", "/v1/policy", loss) and held(service) == ["b"]


def test_a_failed_write_undoes_a_start_and_keeps_slots_and_the_queue():
    model = two_queues() | {"pools": [{"name": "beds", "kind": "spectrum", "capacity": 2}]}
    lossnet.Policy(model, "first-fit").save("policy.json")
    with Service() as service:
        for id, request in zip("abcd", ["stay", "stay", "visit", "stay"], strict=True):
            service.admit(id, request)
        before, limit = service.listed(), (service.process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(*limit, (1, resource.RLIM_INFINITY))
        assert service.ask("DELETE", "/v1/allocations/b")[0] == 503
        resource.prlimit(*limit, (resource.RLIM_INFINITY,) * 2)
        service.wait_for_health(200)
        assert service.listed() == before
        service.release("b")
        assert held(service) == ["a", "c"]
        assert look_up(service, "c")["placement"] == {"first_slot": 1}


def test_a_full_queue_blocks_and_the_limit_on_all_queues_refuses():
    model = two_queues()
    model["requests"][1]["max_waiting"] = 1
    lossnet.Policy(model, "first-fit").save("policy.json")
    with Service() as service:
        replies = [service.admit(id, "visit") for id in "abc"]
        assert [own["state"] for own in replies] == ["held", "waiting", "blocked"]
        assert replies[2]["reason"].endswith("Its queue is full.")
        service.stop()
    run_sql(
        """WITH RECURSIVE n(k) AS (SELECT 1 UNION ALL SELECT k + 1 FROM n WHERE k < 99999)
        INSERT INTO requests SELECT k, k, 'stay', 4, NULL, '{}', NULL, NULL, NULL, 1 FROM n"""
    )
    with Service() as service:
        status, refusal = service.ask("POST", "/v1/allocations", {"id": "d", "request": "stay"})
        assert status == 503 and "100000 requests are in the queues" in refusal["error"]
        service.release("b")
        assert service.admit("d")["ahead"] == 99_999


def test_waits_are_forgotten_with_their_requests():
    with Service("--retention", "1s") as service:
        for id in "abc":
            service.admit(id)
        service.release("b")
        until(lambda: set(ledger()) == {"a", "c"})
    assert run_sql("SELECT count(*) FROM waits") == [(1,)]


def test_the_history_imports_with_its_waits():
    with Service() as service:
        for id in "abcde":
            service.admit(id, max_wait_seconds=0.05 if id == "b" else None)
        look_up(service, "b", 30)
        for id in "dac":
            service.release(id)
        service.admit("f")
        records = {own["id"]: own for own in service.listed("&all=true")}
        pathlib.Path("history.csv").write_text(text := service.ok("GET", "/v1/history"))
    rows = {row["id"]: row for row in csv.DictReader(text.splitlines())}
    states = ["released", "abandoned", "released", "cancelled", "held", "waiting"]
    assert [row["state"] for row in rows.values()] == states
    c = records["c"]
    assert float(rows["c"]["wait"]) == pytest.approx(c["started_at"] - c["decided_at"], abs=1e-5)
    assert float(rows["c"]["duration"]) == pytest.approx(c["ended_at"] - c["started_at"], abs=1e-5)
    gave_up = "--abandoned state=abandoned --abandoned state=cancelled"
    command(f"import log history.csv --capacity 1 --wait wait {gave_up} -o refit.json")
    [fitted] = json.loads(pathlib.Path("refit.json").read_text())["requests"]
    assert fitted["patience"] == pytest.approx(sum(float(row["wait"]) for row in rows.values()) / 2)
