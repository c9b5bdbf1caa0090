"""Other tools on the benchmark's work. Each command prints its figures on one line."""

import random
import sys
import time
from collections import deque
from collections.abc import Callable, Generator
from typing import Any

import ciw
import numpy as np
import simpy
from scipy import optimize, sparse

SERVERS = 100
ERLANGS = 95.0
PATIENCE = 2.0


def simpy_speed() -> list[float]:
    """Arrivals a second in SimPy's fastest style: a counter and callbacks."""
    environment = simpy.Environment()
    busy = arrivals = 0

    def depart(_: simpy.Event) -> None:
        nonlocal busy
        busy -= 1

    def arrive(_: simpy.Event | None) -> None:
        nonlocal busy, arrivals
        arrivals += 1
        if busy < SERVERS:
            busy += 1
            environment.timeout(random.expovariate(1.0)).callbacks.append(depart)
        environment.timeout(random.expovariate(ERLANGS)).callbacks.append(arrive)

    arrive(None)
    started = time.perf_counter()
    environment.run(until=5000)
    return [arrivals / (time.perf_counter() - started)]


def simpy_resource_speed() -> list[float]:
    """Arrivals a second at a queue with abandonment, written as SimPy's documentation does."""
    environment = simpy.Environment()
    agents, waits = simpy.Resource(environment, SERVERS), []

    def call() -> Generator[simpy.Event, Any, None]:
        since = environment.now
        with agents.request() as request:
            outcome = yield request | environment.timeout(random.expovariate(1 / PATIENCE))
            waits.append(environment.now - since)
            if request in outcome:
                yield environment.timeout(random.expovariate(1.0))

    def source() -> Generator[simpy.Event, Any, None]:
        while True:
            yield environment.timeout(random.expovariate(ERLANGS))
            environment.process(call())

    environment.process(source())
    started = time.perf_counter()
    environment.run(until=1000)
    return [len(waits) / (time.perf_counter() - started)]


def simpy_queue_speed() -> list[float]:
    """The same in SimPy's fastest style, where a caller who has left is found out at the head."""
    environment = simpy.Environment()
    queue: deque[tuple[float, float]] = deque()
    busy, waits = 0, []

    def start(since: float) -> None:
        waits.append(environment.now - since)
        environment.timeout(random.expovariate(1.0)).callbacks.append(depart)

    def depart(_: simpy.Event) -> None:
        nonlocal busy
        while queue:
            since, patience = queue.popleft()
            if since + patience >= environment.now:
                return start(since)
            waits.append(patience)
        busy -= 1

    def arrive(_: simpy.Event | None) -> None:
        nonlocal busy
        if busy < SERVERS:
            busy += 1
            start(environment.now)
        else:
            queue.append((environment.now, random.expovariate(1 / PATIENCE)))
        environment.timeout(random.expovariate(ERLANGS)).callbacks.append(arrive)

    arrive(None)
    started = time.perf_counter()
    environment.run(until=5000)
    return [len(waits) / (time.perf_counter() - started)]


def ciw_speed() -> list[float]:
    """Arrivals a second in Ciw."""
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(ERLANGS)],
        service_distributions=[ciw.dists.Exponential(1.0)],
        number_of_servers=[SERVERS],
        queue_capacities=[0],
    )
    simulation = ciw.Simulation(network)
    started = time.perf_counter()
    simulation.simulate_until_max_time(300)
    return [simulation.nodes[0].number_of_individuals / (time.perf_counter() - started)]


def highs(path: str, seconds: str) -> list[float]:
    """The seconds that HiGHS takes, and the optimum, or NaN if it ran out of time."""
    rows, columns, values = np.loadtxt(path, unpack=True)
    table = sparse.csr_array((values, (rows.astype(int), columns.astype(int))))
    gains, limits = table[[0], 1:].toarray().ravel(), table[1:, [0]].toarray().ravel()
    constraints = table[1:, 1:]
    started = time.perf_counter()
    # On this problem the interior-point method is far quicker than the default simplex.
    result = optimize.linprog(
        -gains,
        A_ub=constraints,
        b_ub=limits,
        method="highs-ipm",
        options={"time_limit": float(seconds)},
    )
    return [time.perf_counter() - started, -result.fun if result.success else float("nan")]


COMMANDS: dict[str, Callable[..., list[float]]] = {
    "simpy": simpy_speed,
    "simpy-resource": simpy_resource_speed,
    "simpy-queue": simpy_queue_speed,
    "ciw": ciw_speed,
    "highs": highs,
}

if __name__ == "__main__":
    print(*COMMANDS[sys.argv[1]](*sys.argv[2:]))
