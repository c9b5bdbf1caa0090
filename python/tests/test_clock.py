"""A step of the system's clock spoils no duration, ends no lease and erases no history."""

import csv
import json
import os
import pathlib
import shutil
import subprocess
import sys
import time

import lossnet
import pytest
from support import SAMPLES, Service, command, one_pool, program, run_sql

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs LD_PRELOAD")
DAY = 86_400
# Moves one process's clock by the seconds that the link `step` points to.
SHIM = r"""
#include <stdlib.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>
int clock_gettime(clockid_t clock, struct timespec *time) {
  char step[32] = {0};
  int status = syscall(SYS_clock_gettime, clock, time);
  if (clock == CLOCK_REALTIME && readlink("step", step, 31) > 0) time->tv_sec += atol(step);
  return status;
}
"""


@pytest.fixture(autouse=True)
def shim(desk):
    lossnet.Policy(one_pool(10), "first-fit").save("policy.json")
    line = [program("cc"), "-shared", "-fPIC", "-xc", "-", "-o", "shim.so"]
    subprocess.run(line, input=SHIM, text=True, check=True)


def serve(*flags):
    return Service(*flags, variables={"LD_PRELOAD": os.path.abspath("shim.so")})


def set_clock(seconds):
    os.symlink(str(seconds), "next")
    os.replace("next", "step")


def reboot():
    run_sql("UPDATE settings SET value = json_set(value, '$.boot', '') WHERE name = 'clock'")


def history(service):
    return {row["id"]: row for row in csv.DictReader(service.ok("GET", "/v1/history").splitlines())}


def stay(service, id, meanwhile=lambda: None):
    """Returns bounds on how long it stayed."""
    started = time.monotonic()
    service.admit(id)
    meanwhile()
    time.sleep(0.05)
    service.release(id)
    return 0.05, time.monotonic() - started


@pytest.mark.parametrize("step", [3600, 8 * DAY, -8 * DAY])
def test_a_step_and_its_correction_change_nothing_but_the_time_of_day(step):
    with serve() as service:
        leased = service.admit("leased", lease_seconds=1000)
        stays = {"before": stay(service, "before")}
        stays["across"] = stay(service, "across", lambda: set_clock(step))
        during = service.admit("during", lease_seconds=0.05)
        assert during["decided_at"] == pytest.approx(time.time() + step, abs=100)
        assert f"lossnet_clock_skew_seconds {step}" in service.ok("GET", "/metrics")
        stays["back"] = stay(service, "back", lambda: set_clock(0))
        stays["after"] = stay(service, "after")
        service.stop()
        assert service.said.count("clock has stepped") == 2
    set_clock(step)
    with serve() as service:
        stays["restarted"] = stay(service, "restarted")
        set_clock(0)
        rows, records = history(service), {own["id"]: own for own in service.listed("&all=true")}
        pathlib.Path("history.csv").write_text(service.ok("GET", "/v1/history"))
    for id, (least, most) in stays.items():
        assert least <= float(rows[id]["duration"]) <= most
        assert least <= records[id]["ended_at"] - records[id]["decided_at"] <= most
    assert (rows["leased"]["state"], rows["during"]["state"]) == ("held", "expired")
    assert records["leased"]["expires_at"] == pytest.approx(leased["expires_at"], abs=0.5)
    assert records["during"]["decided_at"] == during["decided_at"]
    times = [float(row["time"]) for row in rows.values()]
    assert times == sorted(times) and times[-1] - times[0] < 300
    command("import log history.csv --capacity 10 -o refit.toml")


@pytest.mark.parametrize("step", [8 * DAY, -8 * DAY])
def test_a_boot_with_the_wrong_time_erases_no_history(step):
    with serve() as service:
        stay(service, "before")
        service.stop()
    set_clock(step)
    for restart in "first", "second":
        reboot()
        with serve() as service:
            assert service.admit(f"brief-{restart}", lease_seconds=0.01)["admitted"]
            least, most = stay(service, restart, lambda: time.sleep(0.15))
            rows = history(service)
            assert "before" in rows and least <= float(rows[restart]["duration"]) <= most
            assert service.occupancy() == {"beds": 0}
            service.stop()


def test_a_policy_that_adapts_does_not_learn_a_step_as_a_long_stay():
    shutil.copy(SAMPLES / "ledger-v3/policy.json", ".")
    model = json.loads(pathlib.Path("policy.json").read_text())["model"]["requests"][0]
    with serve() as service:
        assert service.admit("a", model["name"], reward=1e6)["admitted"]
        set_clock(1000 * DAY)
        service.release("a")
        service.stop()
    [(learned,)] = run_sql("SELECT value FROM settings WHERE name = 'learned'")
    assert json.loads(learned)["durations"][model["name"]] < 2 * model["mean_holding"]


def test_an_older_ledger_that_ran_ahead_of_the_clock_keeps_its_leases():
    with Service() as service:
        service.admit("from the future", lease_seconds=600)
        service.stop()
    run_sql("UPDATE requests SET decided_at = decided_at + 3600000000")
    run_sql("DELETE FROM settings WHERE name = 'clock'")
    with Service() as service:
        assert service.admit("a", lease_seconds=0.05)["admitted"]
        time.sleep(0.1)
        [held] = service.listed()
        assert held["expires_at"] == pytest.approx(time.time() + 600, abs=100)
