"""The service's routes, with one client."""

import csv
import heapq
import pathlib
import signal
import time
import urllib.parse

import lossnet
import openapi_spec_validator
import pytest
from prometheus_client.openmetrics.parser import text_string_to_metric_families
from support import QUICK, Service, command, command_json, one_pool

ALLOCATIONS = "/v1/allocations"


def policy_text(model, name="first-fit"):
    lossnet.Policy(model, name, **QUICK).save("other.json")
    return pathlib.Path("other.json").read_bytes()


@pytest.fixture(autouse=True)
def policy(desk):
    lossnet.Policy(one_pool(), "first-fit").save("policy.json")


def test_admit_and_release_are_safe_to_retry():
    with Service() as service:
        first = service.admit("a")
        assert (first["admitted"], first["pattern"], first["uses"]) == (True, "#1", {"beds": 1})
        assert service.admit("a") == first == service.ok("GET", f"{ALLOCATIONS}/a")
        assert service.ok("GET", "/v1/explain?request=stay")["admitted"]
        assert service.admit("b/é ?")["admitted"] and service.occupancy() == {"beds": 2}
        blocked = service.admit("c")
        assert not blocked["admitted"] and "beds" in blocked["reason"]
        assert service.release("a") == service.release("a") == service.admit("a")
        assert service.admit("c") == blocked and service.occupancy() == {"beds": 1}
        status, reply = service.ask("GET", f"{ALLOCATIONS}/a")
        assert (status, reply["allocation"]["state"]) == (404, "released")
        assert [own["id"] for own in service.listed()] == ["b/é ?"]
        assert service.release(urllib.parse.quote("b/é ?", safe=""))["state"] == "released"
        assert service.ok("POST", ALLOCATIONS, {"request": "stay"})["admitted"]
        assert len(service.listed("&all=true")) == 4
        assert service.stop() == 0 and not pathlib.Path("state/ledger.sqlite-wal").exists()


def test_bad_input_gets_a_json_error_and_changes_nothing():
    good = {"id": "x", "request": "stay"}
    cases = [
        ("POST", ALLOCATIONS, good | {"request": "stai"}, 400, 'did you mean "stay"'),
        ("POST", ALLOCATIONS, {"id": "a", "request": "other"}, 409, "own id"),
        ("POST", ALLOCATIONS, good | {"id": "x" * 201}, 400, "201 bytes"),
        ("POST", ALLOCATIONS, good | {"id": "a\nb"}, 400, "control"),
        ("POST", ALLOCATIONS, good | {"lease": 5}, 400, "lease_seconds"),
        ("POST", ALLOCATIONS, good | {"lease_seconds": -1}, 400, "-1"),
        ("POST", ALLOCATIONS, b'{"id": ', 400, "line 1"),
        ("POST", ALLOCATIONS, ["x", "stay", 1], 400, "object"),
        ("POST", ALLOCATIONS, b" " * 3_000_000, 413, "16384"),
        ("GET", f"{ALLOCATIONS}?limit=0", None, 400, "1 to 1000"),
        ("GET", f"{ALLOCATIONS}?after=soon", None, 400, "after"),
        ("GET", f"{ALLOCATIONS}/%ff", None, 400, "UTF-8"),
        ("DELETE", f"{ALLOCATIONS}/x", None, 404, "never sent"),
        ("PATCH", f"{ALLOCATIONS}/a", None, 405, "Allow"),
        ("GET", "/v2", None, 404, "openapi"),
        ("PUT", "/v1/pools/bed/capacity", {"capacity": 1}, 404, 'did you mean "beds"'),
        ("PUT", "/v1/pools/beds/capacity", {"capacity": 1.5}, 400, "1.5"),
        ("PUT", "/v1/policy", one_pool(), 400, "not a saved policy"),
        ("PUT", "/v1/policy", policy_text(one_pool(pool="cots")), 409, 'account for "a"'),
    ]
    with Service() as service:
        service.admit("a")
        before = service.ok("GET", "/v1/pools"), service.listed("&all=true")
        for method, path, body, status, words in cases:
            reply = service.ask(method, path, body)
            assert reply[0] == status and words in reply[1]["error"], reply
        assert (service.ok("GET", "/v1/pools"), service.listed("&all=true")) == before


def test_a_web_page_cannot_drive_it():
    with Service() as service:
        for headers, status in [
            ({"Origin": "http://localhost:3000"}, 403),
            ({"Sec-Fetch-Site": "cross-site"}, 403),
            ({"Host": "localhost.example.com"}, 403),
            ({"Content-Type": "text/plain"}, 415),
        ]:
            assert service.ask("POST", ALLOCATIONS, {"request": "stay"}, headers)[0] == status
        assert service.listed("&all=true") == []


def test_a_token_is_needed_off_loopback_and_is_never_shown(monkeypatch):
    monkeypatch.delenv("LOSSNET_TOKEN", raising=False)
    assert "needs a token" in command(
        "serve policy.json --state state --listen 0.0.0.0:0", status=2
    )
    pathlib.Path("token").write_bytes(b"\xef\xbb\xbfopen-sesame\r\n")
    for flags, variable in ((), "open-sesame"), (("--token-file", "token"), "unused"):
        with Service(*flags, token=variable) as service:
            for given, status in ("open-sesame", 200), ("open-sesam", 401), ("", 401):
                headers = {"Authorization": f"Bearer {given}"}
                assert service.ask("GET", "/metrics", headers=headers)[0] == status
                assert service.ask("GET", "/healthz", headers=headers)[0] == 200
        assert "sesam" not in service.said


def test_a_lease_frees_what_a_dead_client_held_even_across_a_restart():
    with Service() as service:
        service.admit("renewed", lease_seconds=2)
        service.ok("PUT", f"{ALLOCATIONS}/renewed/lease", {"lease_seconds": 3600})
        dead = service.admit("dead", lease_seconds=2)
    time.sleep(max(0, dead["expires_at"] - time.time()))
    with Service() as service:
        assert service.occupancy() == {"beds": 1}
        status, reply = service.ask("PUT", f"{ALLOCATIONS}/dead/lease", {"lease_seconds": 9})
        assert (status, reply["allocation"]["ended_at"]) == (404, dead["expires_at"])
        assert service.admit("brief", lease_seconds=0.01)["admitted"]
        time.sleep(0.02)
        assert [own["id"] for own in service.listed()] == ["renewed"]


def test_a_cut_pool_drains_and_changes_outlast_a_crash():
    with Service() as service:
        assert service.admit("a")["admitted"] and service.admit("b")["admitted"]
        cut = service.ok("PUT", "/v1/pools/beds/capacity", {"capacity": 1})["pools"]["beds"]
        assert cut == {"capacity": 1, "changed": True, "held": 2, "draining": True}
        service.ok("PUT", "/v1/policy", policy_text(one_pool(5), "prices"))
    with Service() as service:
        assert service.ok("GET", "/v1/pools") == {"policy": "prices", "pools": {"beds": cut}}
        service.release("a")
        assert not service.admit("c")["admitted"]
        service.release("b")
        assert service.admit("d")["admitted"] and not service.admit("e")["admitted"]
        assert service.ok("DELETE", "/v1/pools/beds/capacity")["pools"]["beds"]["capacity"] == 5
    policy_text(one_pool(request="visit"))
    assert 'account for "d"' in command(
        "serve other.json --state state --listen 127.0.0.1:0", status=2
    )
    policy_text(one_pool(9), "best-fit")
    with Service(policy="other.json") as service:
        assert service.ok("GET", "/v1/policy")["name"] == "best-fit"
        assert service.occupancy() == {"beds": 1} and service.stop(signal.SIGINT) == 0


@pytest.mark.parametrize("name", ["prices", "random"])
def test_a_log_gets_the_decisions_of_replay_and_comes_back_as_history(name):
    command(
        "import cluster examples/data/machines.csv examples/data/jobs.csv --price gpu=2 -o m.toml"
    )
    lossnet.Policy("m.toml", name, **QUICK).save("policy.json")
    command("replay m.toml m.log.csv --policy policy.json --decisions d.csv")
    with open("d.csv") as file:
        decisions = list(csv.DictReader(file))
    assert {row["admitted"] for row in decisions} == {"true", "false"}
    with Service("--time-unit", "ms") as service:
        leaving = []
        for id, row in enumerate(decisions):
            while leaving and leaving[0][0] <= float(row["time"]) + 1e-9:
                service.release(heapq.heappop(leaving)[1])
            reply = service.admit(str(id), row["request"])
            assert (reply["pattern"] or "") == row["pattern"]
            if reply["admitted"] and row["duration"]:
                heapq.heappush(leaving, (float(row["time"]) + float(row["duration"]), id))
        pathlib.Path("history.csv").write_text(service.ok("GET", "/v1/history"))
        command("replay m.toml history.csv --policy policy.json --decisions again.csv")
        with open("again.csv") as file:
            assert [row["pattern"] for row in csv.DictReader(file)] == [
                row["pattern"] for row in decisions
            ]
        assert command_json("import log history.csv --model m.toml -o refit.toml")["source"][
            "requests"
        ] == len(decisions)
        held = service.occupancy()
        service.ok("PUT", "/v1/policy", policy_text("refit.toml", "prices"))
        assert service.occupancy() == held


def test_metrics_and_the_openapi_document_are_valid():
    name = 'a "b"\\\n'
    lossnet.Policy(one_pool(1, 120, name, name), "prices").save("policy.json")
    with Service("--time-unit", "min") as service:
        for id in "aab":
            service.admit(id, name)
        families = text_string_to_metric_families(service.ok("GET", "/metrics"))
        seen = {
            (own.name, *sorted(own.labels.values())): own.value
            for family in families
            for own in family.samples
        }
        document = service.ok("GET", "/openapi.json")
    assert seen["lossnet_pool_held_units", name] == 1 and seen["lossnet_modelled_rate", name] == 2
    assert seen["lossnet_pool_price", name] > 0 and seen["lossnet_observed_rate", name] > 0
    assert [seen["lossnet_decisions_total", name, own] for own in ("admitted", "blocked")] == [1, 1]
    assert seen[("lossnet_decision_seconds_count",)] == 3
    openapi_spec_validator.validate(document)
    assert set(document["paths"][f"{ALLOCATIONS}/{{id}}"]) == {"get", "delete"}


def test_a_changed_capacity_outlasts_a_policy_that_agrees_with_it():
    with Service() as service:
        service.ok("PUT", "/v1/pools/beds/capacity", {"capacity": 1})
        for model in one_pool(1), one_pool(pool="cots"), one_pool(5):
            pools = service.ok("PUT", "/v1/policy", policy_text(model))["pools"]
        assert pools["beds"]["capacity"] == 1


def test_a_lease_that_ran_out_does_not_hold_up_a_new_policy():
    with Service() as service:
        ends = service.admit("a", lease_seconds=0.3)["expires_at"]
    time.sleep(max(0, ends - time.time()) + 0.01)
    policy_text(one_pool(request="visit"))
    with Service(policy="other.json") as service:
        assert service.occupancy() == {"beds": 0}
