"""Slots, machines, devices and schedules of capacity in the service."""

import signal
import time

import lossnet
from support import Service, command, counted_from, one_pool, run_sql


def system(pools, uses, **more):
    job = {"name": "job", "rate": 1, "mean_holding": 1, "patterns": [{"uses": uses}]}
    return {"pools": pools, "requests": [job], **more}


def link(**kind):
    return system([{"name": "link", "capacity": 8, **kind}], {"link": 2})


def resize(service, pool, capacity):
    return service.ok("PUT", f"/v1/pools/{pool}/capacity", {"capacity": capacity})["pools"]


def slots(service):
    return {own["id"]: own["placement"]["first_slot"] for own in service.listed()}


def test_slots_come_back_with_their_gaps():
    lossnet.Policy(link(kind="spectrum"), "first-fit").save("policy.json")
    with Service() as service:
        assert [service.admit(id, "job")["placement"]["first_slot"] for id in "abc"] == [0, 2, 4]
        service.release("a")
    with Service() as service:
        resize(service, "link", 5)
        resize(service, "link", 8)
        assert slots(service) == {"b": 2, "c": 4}
        assert service.ok("GET", "/v1/explain?request=job")["placement"] == {"first_slot": 0}
        assert [service.admit(id, "job")["placement"]["first_slot"] for id in "de"] == [0, 6]
        assert not service.admit("f", "job")["admitted"]


def test_slots_that_a_new_policy_gives_to_what_is_held_are_kept():
    lossnet.Policy(link(), "first-fit").save("policy.json")
    lossnet.Policy(link(kind="spectrum"), "first-fit").save("slots.json")
    with Service() as service, open("slots.json", "rb") as policy:
        assert all("placement" not in service.admit(id, "job") for id in "ab")
        service.ok("PUT", "/v1/policy", policy.read())
        service.release("a")
    with Service() as service:
        assert slots(service) == {"b": 2}
        assert service.admit("c", "job")["placement"] == {"first_slot": 0}


def test_a_changed_byte_of_a_placement_is_found():
    lossnet.Policy(link(kind="spectrum"), "first-fit").save("policy.json")
    with Service() as service:
        service.admit("a", "job")
        assert service.stop() == 0
    with open("state/ledger.sqlite", "r+b") as file:
        file.seek(file.read().index(b'{"first_slot":0}') + 14)
        file.write(b"4")
    assert "is damaged" in command("verify state", status=2)


def test_pools_on_machines_change_together():
    pools = [
        {"name": "gpu", "machine": "n", "capacity": 20, "devices": 2},
        {"name": "cpu", "machine": "n", "capacity": 8},
    ]
    cluster = system(pools, {"gpu": 6, "cpu": 1}, machines=[{"name": "n", "count": 2}])
    lossnet.Policy(cluster, "first-fit").save("policy.json")

    def sizes(pools):
        return {name: (pool["capacity"], pool["changed"]) for name, pool in pools.items()}

    with Service() as service:
        held = [service.admit(id, "job") for id in "abcd"]
        assert [own["pattern"] for own in held] == ["n-1", "n-1", "n-2", "n-2"]
        service.release("b")
        status, refusal = service.ask("PUT", "/v1/pools/gpu/capacity", {"capacity": 30})
        assert status == 400 and "multiple of 20" in refusal["error"]
        assert sizes(resize(service, "gpu", 20)) == {"gpu": (20, True), "cpu": (8, True)}
        assert sizes(resize(service, "cpu", 24)) == {"gpu": (60, True), "cpu": (24, True)}
    with Service() as service:
        assert 'lossnet_pool_capacity_units{pool="gpu"} 60' in service.ok("GET", "/metrics")
        assert service.listed() == [held[0], *held[2:]]
        assert service.admit("e", "job")["placement"] == held[1]["placement"]
        assert service.admit("f", "job")["pattern"] == "n-3"
        reset = service.ok("DELETE", "/v1/pools/gpu/capacity")["pools"]
        assert sizes(reset) == {"gpu": (40, False), "cpu": (16, False)}


def test_a_schedule_gives_the_capacity_until_one_is_set():
    shifts = [{"duration": 1000, "capacity": 1}, {"duration": 1000, "capacity": 3}]
    model = one_pool() | counted_from(time.time())
    model["pools"] = [{"name": "beds", "capacity_schedule": shifts}]
    lossnet.Policy(model, "first-fit").save("policy.json")
    with Service() as service:
        assert service.ok("GET", "/v1/pools")["pools"]["beds"]["capacity"] == 1
        assert 'lossnet_pool_capacity_units{pool="beds"} 1' in service.ok("GET", "/metrics")
        assert [service.admit(id)["admitted"] for id in "ab"] == [True, False]
        assert resize(service, "beds", 3)["beds"]["capacity"] == 3
        service.stop(signal.SIGKILL)
    with Service() as service:
        assert [service.admit(id)["admitted"] for id in "cde"] == [True, True, False]
        reset = service.ok("DELETE", "/v1/pools/beds/capacity")["pools"]["beds"]
        assert reset == {"capacity": 1, "changed": False, "held": 3, "draining": True}
    assert run_sql("SELECT count(*) FROM placements") == [(0,)]
