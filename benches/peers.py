"""Other tools on the benchmark's work. Each command prints its figures on one line."""

import random
import sys
import time
from collections.abc import Callable

import ciw
import numpy as np
import simpy
from scipy import optimize, sparse

SERVERS = 100
ERLANGS = 95.0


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
    "ciw": ciw_speed,
    "highs": highs,
}

if __name__ == "__main__":
    print(*COMMANDS[sys.argv[1]](*sys.argv[2:]))
