"""The experiment of Weng et al. (2023), and the cost of a decision as a cluster grows.

LOSSNET_DATA names a folder that holds alibaba-gpu-2023.
"""

import csv
import os
import random
import resource
import statistics
import tempfile
from pathlib import Path

from command import lossnet

POLICIES = ["random", "best-fit", "least-allocated", "most-allocated", "fgd", "packing"]
SEEDS = range(1, 11)
DEMAND = 1.3
Row = dict[str, str]


def rows(path: Path) -> list[Row]:
    with path.open() as file:
        return list(csv.DictReader(file))


def gpus(pod: Row) -> float:
    return int(pod["num_gpu"]) * int(pod["gpu_milli"]) / 1000


def write(path: Path, header: list[str], lines: list[list[object]]) -> Path:
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([header, *lines])
    return path


def imported(machines: Path, pods: list[Row], stays: list[float], folder: Path) -> list[Path]:
    """The model and the log of pods that come one a second, and earn their GPUs."""
    header = ["start", "duration", "cpu_milli", "memory_mib", "gpu", "model", "reward"]
    lines: list[list[object]] = [
        [
            k,
            stay,
            pod["cpu_milli"],
            pod["memory_mib"],
            gpus(pod),
            pod.get("gpu_spec", ""),
            gpus(pod),
        ]
        for k, (pod, stay) in enumerate(zip(pods, stays, strict=True))
    ]
    jobs, model = write(folder / "pods.csv", header, lines), folder / "model.toml"
    lossnet(
        "import", "cluster", machines, jobs, "--time-unit", "s", "--reward", "reward", "-o", model
    )
    return [model, folder / "model.log.csv"]


def fill(data: Path, folder: Path) -> None:
    """Pods arrive until they ask for 130% of the GPUs, and none leaves."""
    machines = data / "openb_node_list_gpu_node.csv"
    total = sum(int(machine["gpu"]) for machine in rows(machines))
    print("| pod list |", " | ".join(POLICIES), "|")
    for name in ["default", "gpushare100"]:
        listed, shares = rows(data / f"openb_pod_list_{name}.csv"), []
        for seed in SEEDS:
            rng = random.Random(seed)
            pods, asked = rng.sample(listed, len(listed)), sum(map(gpus, listed))
            while asked < DEMAND * total:
                pods.append(rng.choice(listed))
                asked += gpus(pods[-1])
            files = imported(machines, pods, [1e9] * len(pods), folder)
            flags = [f"--policy={policy}" for policy in POLICIES]
            found = lossnet("replay", *files, *flags, "--seed", seed, "--bound-seconds", 0)
            shares.append([100 * policy["earned"] / total for policy in found["policies"]])
        columns = zip(*shares, strict=True)
        cells = (f"{statistics.mean(c):.2f} ({statistics.stdev(c):.2f})" for c in columns)
        print(f"| {name} |", " | ".join(cells), "|")


def seconds(*arguments: object) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
    lossnet(*arguments)
    return resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - before


def growth(data: Path, folder: Path) -> None:
    """The same pods keep clusters of two sizes about four fifths full."""
    listed, rng = rows(data / "openb_pod_list_default.csv"), random.Random(1)
    pods = rng.choices(listed, k=150_000)
    costs: dict[str, list[float]] = {}
    for count in [1000, 10_000]:
        kinds: list[list[object]] = [
            ["large", 96000, 393216, 8, count // 2],
            ["small", 104000, 524288, 2, count // 2],
        ]
        header = ["name", "cpu_milli", "memory_mib", "gpu", "count"]
        machines = write(folder / "machines.csv", header, kinds)
        stays = [rng.expovariate(1 / (5.4 * count)) for _ in pods]
        files = imported(machines, pods, stays, folder)
        for policy in ["first-fit", "best-fit", "fgd", "packing"]:
            flags = ["--policy", policy, "--bound-seconds", 0, "--threads", 1]
            costs.setdefault(policy, []).append(seconds("replay", *files, *flags) / len(pods))
    print("| policy | µs a pod on 1,000 machines | on 10,000 | ratio |")
    for policy, (small, large) in costs.items():
        print(f"| {policy} | {1e6 * small:.1f} | {1e6 * large:.1f} | {large / small:.2f} |")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for study in (fill, growth):
            study(Path(os.environ["LOSSNET_DATA"], "alibaba-gpu-2023"), Path(scratch))
