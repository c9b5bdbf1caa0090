"""Kills the service under load, again and again. Nothing acknowledged may be lost or held twice.

The second argument is the number of kills, which the systems share. The default is 1,000.
"""

import collections
import contextlib
import dataclasses
import http.client
import itertools
import json
import pathlib
import random
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Hashable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from command import lossnet, table

Record = dict[str, Any]
ROOT = pathlib.Path(__file__).resolve().parents[2]
CLIENTS = 16
# The whole ledger is audited after each kill, so a new one is begun before that gets slow.
KILLS_A_LEDGER = 20
# What a decision settles for good.
SETTLED = ("request", "admitted", "pattern", "uses", "decided_at")


@dataclasses.dataclass
class System:
    model: str
    # For `lossnet run`.
    flags: str = ""
    # What a request holds alone, such as its slots on each link or its devices.
    places: Callable[[Record], Iterable[Hashable]] = lambda _: ()


SYSTEMS = [
    System("examples/call-centre.toml", "--scale 4"),
    System("examples/gpu-placement.toml", "--scale 4"),
    System("examples/routed-network.toml"),
]


class Service:
    def __init__(self, folder: pathlib.Path) -> None:
        words = [folder.parent / "policy.json", "--state", folder, "--listen", "127.0.0.1:0"]
        self.process = subprocess.Popen(
            [sys.argv[1], "serve", *words], stderr=subprocess.PIPE, text=True
        )
        self.local, self.port = threading.local(), 0

    def wait_until_listening(self) -> None:
        said = ""
        for line in self.process.stderr or ():
            said += line
            if line.startswith("Listening"):
                self.port = int(line.rpartition(":")[2])
                return
        raise AssertionError(f"it did not start: {said}")

    def ask(self, method: str, path: str, body: object = None) -> Record:
        if not hasattr(self.local, "connection"):
            self.local.connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)
        text = None if body is None else json.dumps(body)
        self.local.connection.request(method, path, text, {"Content-Type": "application/json"})
        reply = self.local.connection.getresponse()
        found: Record = json.loads(reply.read())
        assert reply.status == 200, found
        return found

    def records(self) -> Iterator[Record]:
        after = "0"
        while after:
            page = self.ask("GET", f"/v1/allocations?all=true&limit=1000&after={after}")
            yield from page["allocations"]
            after = page["next"]

    def __enter__(self) -> "Service":
        return self

    def __exit__(self, *_: object) -> None:
        self.process.kill()
        self.process.communicate()


class Client:
    """Remembers each reply, and after a kill sends its last message again."""

    def __init__(self, name: str, types: list[str]) -> None:
        self.chance, self.types = random.Random(name), types
        self.ids = (f"{name}-{k}" for k in itertools.count())
        self.told: dict[str, Record] = {}
        self.held: list[str] = []
        self.message: tuple[str, str, object] | None = None
        self.replies = 0

    def choose(self) -> tuple[str, str, object]:
        if self.held and self.chance.random() < 0.5:
            return "DELETE", f"/v1/allocations/{self.held.pop(0)}", None
        body = {"id": next(self.ids), "request": self.chance.choice(self.types)}
        lease = {"lease_seconds": self.chance.choice([0.05, 3600])}
        return "POST", "/v1/allocations", body | (lease if self.chance.random() < 0.3 else {})

    def step(self, service: Service) -> None:
        self.message = self.message or self.choose()
        reply = service.ask(*self.message)
        self.message, self.told[reply["id"]], self.replies = None, reply, self.replies + 1
        self.held += [reply["id"]] * (reply["ended_at"] is None)

    def check(self, records: dict[str, Record]) -> None:
        for id, told in self.told.items():
            keys = SETTLED + (("state", "ended_at") if told["ended_at"] else ())
            assert id in records and all(records[id][key] == told[key] for key in keys), told
        for id in self.held:
            assert records[id]["ended_at"] in (None, self.told[id]["expires_at"]), records[id]


class Operator:
    """Cuts a pool and gives it back, so that some kills fall within a change of capacity."""

    def __init__(self, pool: str, capacity: int) -> None:
        self.pool, self.capacities = pool, itertools.cycle([capacity // 2, capacity - 1, capacity])
        self.possible = [capacity]

    def step(self, service: Service) -> None:
        self.possible.append(next(self.capacities))
        service.ask("PUT", f"/v1/pools/{self.pool}/capacity", {"capacity": self.possible[-1]})
        self.possible = self.possible[-1:]
        time.sleep(0.05)


def work(actor: Client | Operator, service: Service) -> None:
    with contextlib.suppress(OSError, http.client.HTTPException):
        while True:
            actor.step(service)


def play_back(system: System, records: Iterable[Record], capacities: dict[str, int]) -> None:
    """No pool may ever have held more than it has, and no place two requests."""
    changes = [
        (own[key], sign, own)
        for own in records
        for key, sign in (("decided_at", 1), ("ended_at", -1))
        if own["admitted"] and own[key]
    ]
    held: collections.Counter[Hashable] = collections.Counter()
    for _, sign, own in sorted(changes, key=lambda change: change[:2]):
        for name, units in [*own["uses"].items(), *((place, 1) for place in system.places(own))]:
            held[name] += sign * units
            most = capacities.get(name, 1)
            assert most is None or held[name] <= most, (name, own)


def audit(service: Service, operator: Operator) -> dict[str, Record]:
    """What the service counts in memory must be what its records add up to."""
    before = service.ask("GET", "/v1/pools")["pools"]
    records = {own["id"]: own for own in service.records()}
    after = service.ask("GET", "/v1/pools")["pools"]
    assert after[operator.pool]["capacity"] in operator.possible
    held: collections.Counter[str] = collections.Counter()
    for own in records.values():
        held.update(own["uses"] if own["state"] == "held" else {})
    # A lease may run out between the questions.
    assert all(after[pool]["held"] <= held[pool] <= before[pool]["held"] for pool in after)
    return records


def one_ledger(system: System, folder: pathlib.Path, kills: int) -> list[int]:
    """Returns the kills under load, those during a start, the replies and the blocked requests."""
    model = json.loads((folder.parent / "policy.json").read_text())["model"]
    capacities = {own["name"]: own["capacity"] for own in model["pools"]}
    capacities = {pool: None if units == "inf" else units for pool, units in capacities.items()}
    types, moments = [own["name"] for own in model["requests"]], random.Random(folder.name)
    clients = [Client(f"{folder.name}-{k}", types) for k in range(CLIENTS)]
    operator = Operator(*next(pool for pool in capacities.items() if pool[1]))
    early = 0
    for kill in range(kills + 1):
        if kill % 4 == 0:
            with Service(folder):
                early += 1
                time.sleep(moments.uniform(0, 0.04))
        with ThreadPoolExecutor(CLIENTS + 1) as threads, Service(folder) as service:
            service.wait_until_listening()
            records = audit(service, operator)
            for client in clients:
                client.check(records)
                client.step(service)
            if kill == kills:
                records = audit(service, operator)
                break
            running = [threads.submit(work, actor, service) for actor in [*clients, operator]]
            time.sleep(moments.uniform(0.02, 0.4))
        for own in running:
            own.result()
    assert set(records) == {id for client in clients for id in client.told}
    play_back(system, records.values(), capacities)
    blocked = sum(not own["admitted"] for own in records.values())
    return [kills, early, sum(client.replies for client in clients), blocked]


def row(system: System, kills: int) -> list[object]:
    # The system's temporary folder may be in memory, where a sync costs nothing.
    (ROOT / "target").mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=ROOT / "target") as folder:
        quick = f"--arrivals 20000 --tuning-arrivals 0 --bound-seconds 0 {system.flags}"
        lossnet("run", ROOT / system.model, *quick.split(), "-o", f"{folder}/policy.json")
        counts = [
            one_ledger(system, pathlib.Path(folder, str(done)), min(KILLS_A_LEDGER, kills - done))
            for done in range(0, kills, KILLS_A_LEDGER)
        ]
    return [pathlib.Path(system.model).stem, *map(sum, zip(*counts, strict=True))]


KILLS = int(sys.argv[2]) if sys.argv[2:] else 1000
table(
    ["system", "kills under load", "kills in a start", "acknowledged", "blocked"],
    (row(own, len(range(k, KILLS, len(SYSTEMS)))) for k, own in enumerate(SYSTEMS)),
)
print("\nNothing acknowledged was lost, and nothing was held twice.")
