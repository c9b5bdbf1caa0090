"""An imported model remembers its log, in the command, in Python and in the service."""

import csv
import doctest
import json
import pathlib
import random
import re
import shutil
import time

import lossnet
import pytest
from support import ROOT, Service, command, command_json

FAST = {"known": "reward,duration", "tuning_arrivals": 1e6}


@pytest.fixture(autouse=True)
def imported():
    """Twelve sessions start together on each of 30 mornings, so Poisson needs far fewer units."""
    rng, rows = random.Random(1), ["start,duration_h,reward"]
    for day in range(1, 31):
        for minute in range(12):
            reward = rng.choice([1, 1, 20])
            rows.append(f"2024-01-{day:02} 08:{minute:02},{rng.uniform(2, 4):.2f},{reward}")
    pathlib.Path("sessions.csv").write_text("\n".join(rows))
    pathlib.Path("site").mkdir()
    command("import log sessions.csv --capacity 5 -o site/m.toml")


def test_size_answers_for_the_log_wherever_the_two_files_are_moved():
    shutil.move("site", "moved")
    found = command_json("size moved/m.toml --max-blocking 2% -o sized.toml")
    assert found["capacities"] == {"servers": 12} and found["holdout"]["met"]
    assert 'log = "moved/m.log.csv"' in pathlib.Path("sized.toml").read_text()
    assert lossnet.size("moved/m.toml", max_blocking=0.02).to_dict() == found
    assert lossnet.size("sized.toml", max_blocking=0.02, no_log=True).capacities["servers"] < 7


def test_a_missing_log_warns_and_a_wrong_one_is_refused():
    pathlib.Path("site/m.log.csv").rename("other.csv")
    with pytest.warns(UserWarning, match="m.log.csv is missing"):
        assert lossnet.size("site/m.toml", max_blocking=0.02).holdout is None
    assert lossnet.size("site/m.toml", max_blocking=0.02, log="other.csv").met
    assert "absent.csv" in command("run site/m.toml --log absent.csv", status=2)
    assert "is an input too" in command("run site/m.toml --log other.csv -o other.csv", status=2)


def test_replay_tries_a_capacity_and_reads_dates_in_the_models_unit():
    found = command_json("replay site/m.toml sessions.csv --policy first-fit --capacity 9")
    assert found["policies"][0]["overall_blocking"] == 3 / 12
    same = lossnet.replay("site/m.toml", "site/m.log.csv", "first-fit", capacity=9)
    assert same.policies[0]["earned"] == found["policies"][0]["earned"] < same.hindsight_bound


def test_what_adaptive_learns_survives_a_restart_in_python_and_in_the_service():
    found = lossnet.run("site/m.toml", **FAST)
    assert found.recommended == "adaptive" and {"price", "blocked"} <= set(found.figures)
    found.policy.save("policy.json")
    allocator = lossnet.Allocator("policy.json")
    assert allocator.admit("request", time=8, reward=0, duration=3) is None
    assert allocator.admit("request", time=8, reward=1e4, duration=3) is not None
    assert lossnet.Allocator("policy.json", learned=allocator.learned).learned == allocator.learned

    def price():
        why = service.ok("GET", "/v1/explain?request=request&reward=20&duration=3")
        return why["patterns"][0]["price"]

    with Service() as service:
        calm = price()
        assert not service.admit("free", "request", reward=0, duration=3)["admitted"]
        for k in range(30):
            assert service.admit(f"dear-{k}", "request", reward=1e4, duration=3)["reward"] == 1e4
            service.release(f"dear-{k}")
        busy = price()
        assert busy > 2 * calm
        time.sleep(1.5)
        refused = service.ask("POST", "/v1/allocations", {"request": "request", "reward": -1})
        assert refused[0] == 400
    with Service() as service:
        assert price() == pytest.approx(busy, rel=0.05)
        assert service.ok("GET", "/v1/history").splitlines()[0].endswith(",reward")
    assert "log" not in json.loads(pathlib.Path("policy.json").read_text())["model"]


def test_the_guide_to_staffing_prints_what_it_shows():
    page = (ROOT / "docs/guide-staffing.md").read_text()
    steps = re.findall(r"^\$ lossnet (.*)\n((?:[^$`].*\n)*)", page, re.MULTILINE)
    assert len(steps) == 4
    for line, shown in steps:
        printed = command(line)
        assert doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS), printed
    with open("staff.csv") as table:
        rows = list(csv.DictReader(table))
    assert [float(row["start"]) for row in rows] == [k / 2 for k in range(8)]
    for row in rows:
        assert int(row["scheduled:servers"]) == -(-10 * int(row["on_duty:servers"]) // 7)
        assert float(row["service_level:request"]) >= 0.8
