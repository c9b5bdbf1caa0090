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
# A place, the units that a request takes of it, and the units that it has.
Places = Iterable[tuple[Hashable, int, int]]
ROOT = pathlib.Path(__file__).resolve().parents[2]
CLIENTS = 16
# The whole ledger is audited after each kill, so a new one is begun before that gets slow.
KILLS_A_LEDGER = 20
# What an arrival settles for good, and what a start or a block does.
ARRIVED = ("request", "decided_at")
SETTLED = (*ARRIVED, "admitted", "pattern", "uses", "placement", "started_at")
# The seconds of a lease or a wait that runs out during the audit, and of one that does not.
BRIEF, LONG = 0.05, 3600


@dataclasses.dataclass
class System:
    model: str
    # For `lossnet run`.
    flags: str = ""
    # What a request holds within its pools, such as its slots on each link or its devices.
    places: Callable[[Record], Places] = lambda _: ()
    # The units by which the first pool's capacity can change.
    module: int = 1
    # Whether requests must start in their order of arrival over all types, not only within each.
    in_order: bool = False


def slots(own: Record) -> Places:
    first = own["placement"]["first_slot"]
    return [((link, first + k), 1, 1) for link, width in own["uses"].items() for k in range(width)]


def devices(own: Record) -> Places:
    uses, placement = own["uses"], own["placement"]
    assert own["pattern"] == ",".join(placement["machines"])
    assert len(placement["machines"]) == (2 if own["request"] == "wide" else 1)
    for machine, gpus in zip(placement["machines"], placement["devices"], strict=True):
        assert gpus["machine"] == machine and len(gpus["numbers"]) == max(1, uses["gpu"] // 10)
        yield machine, uses["cpu"], 16
        yield from (((machine, number), min(uses["gpu"], 10), 10) for number in gpus["numbers"])


SYSTEMS = [
    System("examples/call-centre.toml", "--scale 4"),
    System("examples/gpu-placement.toml", "--scale 4"),
    System("examples/routed-network.toml"),
    System("benches/audits/systems/slots.toml", places=slots),
    System("benches/audits/systems/devices.toml", places=devices, module=40),
    System("benches/audits/systems/queues.toml", in_order=True),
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

    def records(self, ended_too: bool = True) -> Iterator[Record]:
        after, which = "0", json.dumps(ended_too)
        while after:
            page = self.ask("GET", f"/v1/allocations?all={which}&limit=1000&after={after}")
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
        waiting = [id for id in self.held if self.told[id]["state"] == "waiting"]
        if waiting and self.chance.random() < 0.3:
            # A retry tells whether it has started, which must then last too.
            id = self.chance.choice(waiting)
            return "POST", "/v1/allocations", {"id": id, "request": self.told[id]["request"]}
        body: Record = {"id": next(self.ids), "request": self.chance.choice(self.types)}
        for limit in "lease_seconds", "max_wait_seconds":
            if self.chance.random() < 0.3:
                body[limit] = self.chance.choice([BRIEF, LONG])
        return "POST", "/v1/allocations", body

    def step(self, service: Service) -> None:
        self.message = self.message or self.choose()
        reply = service.ask(*self.message)
        self.message, self.told[reply["id"]], self.replies = None, reply, self.replies + 1
        self.held += [reply["id"]] * (reply["ended_at"] is None and reply["id"] not in self.held)

    def check(self, records: dict[str, Record]) -> None:
        for id, told in self.told.items():
            keys: tuple[str, ...] = ARRIVED if told["state"] == "waiting" else SETTLED
            keys += ("state", "ended_at") if told["ended_at"] else ()
            assert id in records and all(records[id].get(k) == told.get(k) for k in keys), told
        for id in self.held:
            # One that has started since has a lease that its client has not been told of.
            knows = self.told[id]["admitted"] == records[id]["admitted"]
            deadline = (self.told if knows else records)[id]["expires_at"]
            assert records[id]["ended_at"] in (None, deadline), records[id]


class Operator:
    """Cuts a pool and gives it back, so that some kills fall within a change of capacity."""

    def __init__(self, pool: str, capacity: int, module: int) -> None:
        half = capacity // module // 2 * module
        self.pool, self.capacities = pool, itertools.cycle([half, capacity - module, capacity])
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


def start_of(own: Record) -> float:
    return float(own.get("started_at", own["decided_at"]))


def play_back(system: System, records: Iterable[Record], capacities: dict[str, int]) -> None:
    """No pool, slot, machine or device may ever have held more than it has."""
    changes = [
        (moment, sign, own)
        for own in records
        for moment, sign in ((start_of(own), 1), (own["ended_at"], -1))
        if own["admitted"] and moment
    ]
    held: collections.Counter[Hashable] = collections.Counter()
    for _, sign, own in sorted(changes, key=lambda change: change[:2]):
        pools = [(pool, units, capacities[pool]) for pool, units in own["uses"].items()]
        for name, units, most in [*pools, *system.places(own)]:
            held[name] += sign * units
            assert most is None or held[name] <= most, (name, own)


def check_order(records: Iterable[Record]) -> None:
    """Nobody may have started while one who came earlier was waiting."""
    cleared = 0.0
    for own in sorted(records, key=lambda own: own["decided_at"]):
        assert not own["admitted"] or start_of(own) >= cleared, own
        left = start_of(own) if own["admitted"] else own["ended_at"] or float("inf")
        cleared = max(cleared, left)


def audit(service: Service, operator: Operator) -> dict[str, Record]:
    """What the service counts in memory must be what its records add up to."""

    def is_due(own: Record) -> bool:
        return bool(own["expires_at"] and own["expires_at"] < time.time() + 2 * BRIEF)

    # Once the brief leases and waits have run out, nothing changes between the questions.
    while any(map(is_due, service.records(ended_too=False))):
        time.sleep(BRIEF / 2)
    status = service.ask("GET", "/v1/pools")
    pools, records = status["pools"], {own["id"]: own for own in service.records()}
    assert pools[operator.pool]["capacity"] in operator.possible
    held: collections.Counter[str] = collections.Counter()
    for own in records.values():
        for _ in own.get("placement", {}).get("machines", [None]):
            held.update(own["uses"] if own["state"] == "held" else {})
    assert held == collections.Counter({name: pool["held"] for name, pool in pools.items()})
    waiting = (own["request"] for own in records.values() if own["state"] == "waiting")
    assert collections.Counter(waiting) == collections.Counter(status.get("waiting", {}))
    return records


def one_ledger(system: System, folder: pathlib.Path, kills: int) -> list[int]:
    """Returns the figures of its row of the table."""
    model = json.loads((folder.parent / "policy.json").read_text())["model"]
    counts = {own["name"]: own["count"] for own in model.get("machines", [])}
    capacities = {
        own["name"]: own["capacity"] * counts.get(own.get("machine"), 1) for own in model["pools"]
    }
    capacities = {pool: None if units == "inf" else units for pool, units in capacities.items()}
    types, moments = [own["name"] for own in model["requests"]], random.Random(folder.name)
    clients = [Client(f"{folder.name}-{k}", types) for k in range(CLIENTS)]
    operator = Operator(*next(pool for pool in capacities.items() if pool[1]), system.module)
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
    for queue in [types] if system.in_order else [[name] for name in types]:
        check_order(own for own in records.values() if own["request"] in queue)
    blocked = sum(own["state"] == "blocked" for own in records.values())
    late = sum("started_at" in own for own in records.values())
    return [kills, early, sum(client.replies for client in clients), blocked, late]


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
    ["system", "kills under load", "kills in a start", "acknowledged", "blocked", "started late"],
    (row(own, len(range(k, KILLS, len(SYSTEMS)))) for k, own in enumerate(SYSTEMS)),
)
print("\nNothing acknowledged was lost, and nothing was held twice.")
