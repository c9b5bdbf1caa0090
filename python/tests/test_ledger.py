"""The service never overbooks and never forgets: under load, SIGKILL and a failing disk."""

import collections
import contextlib
import http.client
import itertools
import json
import os
import pathlib
import random
import resource
import shutil
import signal
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import lossnet
import pytest
from support import (
    QUICK,
    SAMPLES,
    SERVE,
    Service,
    command,
    ledger,
    one_pool,
    run_sql,
    ulimit,
    until,
)

KILLS = int(os.environ.get("LOSSNET_KILLS", "4"))
MODEL = lossnet.example("gpu-placement").scaled(4)
CAPACITIES = {pool["name"]: pool["capacity"] for pool in MODEL.to_dict()["pools"]}
TYPES = [request["name"] for request in MODEL.to_dict()["requests"]]
HELD, RELEASED = 0, 2


@pytest.fixture(autouse=True)
def policy(desk):
    lossnet.Policy(MODEL, "prices", **QUICK).save("policy.json")


def audit(service):
    """Plays the ledger's changes in order: no pool overflows, and it ends as the service says."""
    rows, held = ledger(), collections.Counter(dict.fromkeys(CAPACITIES, 0))
    changes = [(row["decided_at"], 1, row["uses"]) for row in rows.values()]
    changes += [(row["ended_at"], -1, row["uses"]) for row in rows.values() if row["ended_at"]]
    for _, sign, uses in sorted(changes):
        held.update({pool: sign * units for pool, units in json.loads(uses).items()})
        assert all(0 <= held[pool] <= CAPACITIES[pool] for pool in held)
    assert service.occupancy() == dict(held)
    assert {own["id"] for own in service.listed()} == {
        id for id in rows if rows[id]["state"] == HELD
    }
    return rows


class Client:
    """Keeps what was acknowledged, and after a failure sends the same message again."""

    def __init__(self, seed):
        self.chance, self.ids = random.Random(seed), (f"{seed}-{k}" for k in itertools.count())
        self.decided, self.held, self.released, self.message = {}, [], set(), None

    def step(self, service):
        if self.message is None and self.held and self.chance.random() < 0.5:
            self.message = (self.held.pop(0), None)
        id, request = self.message = self.message or (next(self.ids), self.chance.choice(TYPES))
        if request is None:
            assert service.release(id)["state"] == "released"
            self.released.add(id)
        else:
            reply = self.decided[id] = service.admit(id, request)
            self.held += [id] * reply["admitted"]
        self.message = None

    def run(self, service):
        with contextlib.suppress(OSError, http.client.HTTPException):
            while True:
                self.step(service)

    def check(self, rows):
        for id, reply in self.decided.items():
            assert (rows[id]["pattern"], rows[id]["decided_at"] / 1e6) == (
                reply["pattern"],
                reply["decided_at"],
            )
        assert all(rows[id]["state"] == HELD for id in self.held)
        assert all(rows[id]["state"] == RELEASED for id in self.released)


def test_64_clients_overbook_nothing_while_the_policy_changes():
    lossnet.Policy(MODEL, "best-fit").save("other.json")
    policies = itertools.cycle(
        pathlib.Path(name).read_bytes() for name in ("other.json", "policy.json")
    )
    clients, lock, known = (
        [Client(seed) for seed in range(64)],
        threading.Lock(),
        collections.Counter(),
    )

    def work(client):
        # Units count from their acknowledgement until their release is sent: surely held.
        for _ in range(40):
            id = next(client.ids)
            reply = client.decided[id] = service.admit(id, client.chance.choice(TYPES))
            with lock:
                known.update(reply["uses"])
                assert all(known[pool] <= CAPACITIES[pool] for pool in known)
            client.held += [id] * reply["admitted"]
            if client.held and client.chance.random() < 0.4:
                with lock:
                    known.subtract(client.decided[id := client.held.pop()]["uses"])
                client.released.add(service.release(id)["id"])

    with Service() as service, ThreadPoolExecutor(64) as threads:
        running = [threads.submit(work, client) for client in clients]
        while not all(own.done() for own in running):
            service.ok("PUT", "/v1/policy", next(policies))
        for own in running:
            own.result()
        rows = audit(service)
        assert +collections.Counter(service.occupancy()) == +known
    assert len(rows) == 64 * 40 and {row["state"] for row in rows.values()} == {0, 1, 2}
    for client in clients:
        client.check(rows)


def test_sigkill_under_load_loses_and_repeats_nothing():
    moments, clients = random.Random(1), [Client(seed) for seed in range(16)]
    for kill in range(KILLS + 1):
        with Service() as service, ThreadPoolExecutor(len(clients)) as threads:
            rows = audit(service)
            for client in clients:
                client.check(rows)
                client.step(service)
            if kill == KILLS:
                rows = audit(service)
                break
            running = [threads.submit(client.run, service) for client in clients]
            time.sleep(moments.uniform(0.02, 0.4))
            service.stop(signal.SIGKILL)
            for own in running:
                own.result()
    assert set(rows) == {id for client in clients for id in client.decided}
    assert {id for id in rows if rows[id]["state"] == HELD} == {
        id for own in clients for id in own.held
    }
    assert any(client.released for client in clients)


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux")
def test_a_full_disk_is_refused_and_memory_still_agrees_with_it():
    client = Client(1)
    with Service() as service:
        for _ in range(30):
            client.step(service)
        while not client.held:
            client.step(service)
        before = audit(service)
        unlimited = resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, (1, unlimited[1]))
        for message in [
            ("POST", "/v1/allocations", {"id": "x", "request": TYPES[0]}),
            ("DELETE", f"/v1/allocations/{client.held[0]}"),
            ("PUT", f"/v1/pools/{next(iter(CAPACITIES))}/capacity", {"capacity": 0}),
            ("GET", "/healthz"),
        ]:
            status, reply = service.ask(*message)
            assert (status, reply["code"]) == (503, "ledger-failed")
        assert audit(service) == before
        assert {
            name: own["capacity"] for name, own in service.ok("GET", "/v1/pools")["pools"].items()
        } == CAPACITIES
        resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, unlimited)
        service.wait_for_health(200)
        client.step(service)
    with Service() as service:
        client.check(audit(service))


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux")
def test_the_log_stays_within_a_small_disk_and_is_emptied_if_it_fills_one():
    lossnet.Policy(one_pool(1000), "first-fit").save("policy.json")
    log = pathlib.Path("state/ledger.sqlite-wal")
    with Service(wrapper=ulimit("-f 1024")) as service:
        # Together these write several MiB to the log.
        assert all(service.admit(f"a{k}")["admitted"] for k in range(300))
        until(lambda: log.stat().st_size == 0)
        assert all(service.admit(f"b{k}")["admitted"] for k in range(20))
        # Now the log is full, with no warning, and only a checkpoint can make room.
        full = max(log.stat().st_size, 300_000)
        resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, (full, full))
        assert service.ask("DELETE", "/v1/allocations/a0")[0] in (200, 503)
        assert service.release("a0")["state"] == "released"
        service.wait_for_health(200)
    with Service() as service:
        assert service.occupancy() == {"beds": 319}


def test_the_log_gives_its_space_back_on_a_disk_that_something_else_has_filled():
    lossnet.Policy(one_pool(1000), "first-fit").save("policy.json")
    os.mkdir("state")
    # The small disk is in memory, and only the service's own process sees it.
    private = [
        "unshare",
        "-rm",
        "sh",
        "-c",
        'mount -t tmpfs -o size=8m none state && exec "$@"',
        "-",
    ]
    if not shutil.which("unshare") or subprocess.run([*private, "true"]).returncode:
        pytest.skip("needs mount namespaces")
    with Service(wrapper=private) as service:
        assert all(service.admit(f"a{k}")["admitted"] for k in range(100))
        with pytest.raises(OSError, match="No space"):
            pathlib.Path(f"/proc/{service.process.pid}/cwd/state/other").write_bytes(bytes(8 << 20))
        for k in range(100):
            if service.ask("DELETE", f"/v1/allocations/a{k}")[0] != 200:
                service.release(f"a{k}")
        assert service.occupancy() == {"beds": 0}


def test_a_second_process_and_a_foreign_ledger_are_refused():
    with Service() as service:
        assert "in use" in command(SERVE, status=2)
        os.remove("state/lock")
        assert "in use" in command(SERVE, status=2)
        assert service.stop() == 0
    run_sql("PRAGMA user_version = 999")
    assert "version is 999" in command(SERVE, status=2)
    pathlib.Path("state/ledger.sqlite").write_text("notes\n" * 100)
    assert "cannot be opened" in command(SERVE, status=2)
    assert pathlib.Path("state/ledger.sqlite").read_text() == "notes\n" * 100


def test_what_has_ended_is_forgotten_after_the_retention_and_what_is_held_is_not():
    lossnet.Policy(one_pool(), "first-fit").save("policy.json")
    with Service("--retention", "1s") as service:
        for id in "abc":
            service.admit(id, reward=2)
        ended = service.release("b")["ended_at"]
        until(lambda: set(ledger()) == {"a"})
        assert time.time() >= ended + 1 and service.occupancy() == {"beds": 1}
    assert run_sql("SELECT reward FROM declarations") == [(2,)]


@pytest.mark.parametrize("restored", [False, True])
def test_version_1_opens_whole(restored):
    shutil.copytree(SAMPLES / "ledger-v1", "state")
    if restored:
        command("backup old.sqlite --state state")
        command("restore old.sqlite --state state --accept-loss")
    with Service(policy="state/policy.json") as service:
        states = {own["id"]: own["state"] for own in service.listed("&all=true")}
        assert states == {
            "held": "held",
            "leased": "held",
            "released": "released",
            "expired": "expired",
            "blocked": "blocked",
        }
        pool = {"capacity": 1, "changed": True, "held": 2, "draining": True}
        assert service.ok("GET", "/v1/pools") == {"policy": "best-fit", "pools": {"beds": pool}}
        assert service.ok("GET", "/v1/allocations/leased")["expires_at"] > 2e9
        assert len(service.ok("GET", "/v1/history").splitlines()) == 6


@pytest.mark.parametrize("version", [2, 3])
def test_later_versions_open_with_what_was_declared_and_learned(version):
    shutil.copytree(SAMPLES / f"ledger-v{version}", "state")
    before = ledger()
    with Service(policy="state/policy.json") as service:
        assert set(before) == set(ledger())
        held = service.ok("GET", "/v1/allocations/held")
        assert (held["reward"], held["duration"]) == (1e6, 3)
        # It was trained on rewards of at most 20, so only what it learned can price a stay higher.
        why = service.ok("GET", "/v1/explain?request=request&reward=20&duration=3")
        assert why["patterns"][0]["price"] > 20


def test_version_4_opens_with_limits_and_users():
    shutil.copytree(SAMPLES / "ledger-v4", "state")
    with Service(policy="state/policy.json") as service:
        service.release("all")
        jobs = {
            own["id"]: (own["state"], own["user"], own["time_limit"]) for own in service.listed()
        }
        assert jobs == {"slow": ("waiting", "u6", 12), "quick": ("held", "u1", 12)}
