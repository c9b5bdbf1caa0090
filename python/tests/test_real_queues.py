"""Logs and reports of queues, from the file to the answer."""

import csv
import datetime
import json
import math
import os
import pathlib
import random

import lossnet
import pytest
from support import Service, command, command_json

MONDAY = datetime.datetime(2026, 3, 2)
ENDLESS = "--patience inf --answer-within 20s"
CALLS = "examples/data/queue.csv --wait wait_s --duration talk_s --abandoned outcome=hangup"
JOBS = "examples/data/nodes.csv examples/data/sacct.txt --patience inf"


def at(day, hour=0, seconds=0):
    return MONDAY + datetime.timedelta(days=day, hours=hour, seconds=seconds)


def imported(header, rows, flags):
    """Imports a table as m.json, and returns what was said and the first request type."""
    with open("table.csv", "w") as file:
        csv.writer(file).writerows([header.split(","), *rows])
    said = command(f"import log table.csv {flags} -o m.json")
    return said, json.loads(pathlib.Path("m.json").read_text())["requests"][0]


def staff(flags=""):
    found = command_json(f"size m.json --service-level 80% --arrivals 200000 {flags}")
    assert found["met"]
    return [period["on_duty"]["servers"] for period in found["staffing"]["periods"]], found


def erlang_c_agents(calls_an_hour, holding):
    """The fewest agents who answer 80% within 20 s."""
    load, blocking = calls_an_hour * holding / 3600, 1
    for agents in range(1, 1000):
        blocking = load * blocking / (agents + load * blocking)
        if agents > load:
            waits = blocking / (1 - load / agents * (1 - blocking))
            if waits * math.exp(-(agents - load) * 20 / holding) <= 0.2:
                return agents


def test_closed_and_missing_days_are_left_out_of_the_rates():
    rows = [(at(day, hour), 100, 300) for day in range(12) if day % 7 < 5 for hour in range(9, 17)]
    said, calls = imported("time,calls,aht_s", rows, f"{ENDLESS} --cycle day")
    assert "2026-03-07, 2026-03-08" in said and calls["schedule"][9]["rate"] == pytest.approx(100)
    _, calls = imported("time,calls,aht_s", rows, f"{ENDLESS} --cycle day --keep-empty-days")
    assert calls["schedule"][9]["rate"] == pytest.approx(100 * 10 / 12)

    rows = [(at(day, 9, 360 * k), 200) for day in range(21) if day != 7 for k in range(10)]
    said, calls = imported("start,duration_s", rows, f"{ENDLESS} --cycle week --periods 168")
    assert "2026-03-09" in said and calls["schedule"][9]["rate"] == pytest.approx(10, rel=0.01)


def test_a_report_opens_empty_and_keeps_each_periods_handling_time():
    rows = [(at(0, 8 + k / 2), 10 if k < 7 else 240, 600) for k in range(8)]
    imported("time,calls,aht_s", rows, ENDLESS)
    assert staff()[0][0] <= erlang_c_agents(20, 600)

    rows = [(at(0, 8 + k / 2), 100, 180 if k < 6 else 540) for k in range(12)]
    imported("time,calls,aht_s", rows, ENDLESS)
    plan, _ = staff()
    assert abs(plan[3] - erlang_c_agents(200, 180)) <= 1
    assert abs(plan[10] - erlang_c_agents(200, 540)) <= 1


def test_closed_hours_have_no_staff_and_nobody_waits_through_them():
    rows = [(at(0, hour), 60, 300) for hour in (9, 10, 11)]
    imported("time,calls,aht_s", rows, f"{ENDLESS} --cycle day")
    plan, found = staff("--min-capacity 2")
    assert [hour for hour, agents in enumerate(plan) if agents] == [9, 10, 11]
    assert found["after"]["policy"]["overall"]["mean_wait"] * 3600 < 30
    plan, found = staff("--open 10:00-12:00")
    assert [hour for hour, agents in enumerate(plan) if agents] == [10, 11]
    assert found["staffing"]["outside_hours"] == pytest.approx(1 / 3)


def test_a_stray_type_and_hang_ups_in_the_menu_do_not_spoil_the_patience():
    rows = [(60 * k, "sales", 30, 100, "answered") for k in range(40)]
    rows += [(60 * k + 1, "sales", 30, "", "hangup") for k in range(10)]
    rows += [(60 * k + 2, "sales", 0, "", "hangup") for k in range(20)]
    rows += [(5, "test", 0, "", "hangup")]
    flags = "--start at_s --wait wait_s --duration talk_s --abandoned outcome=hangup"
    for more in "", "--request none":
        _, calls = imported("at_s,type,wait_s,talk_s,outcome", rows, f"{flags} {more}")
        assert calls["patience"] == pytest.approx(50 * 30 / 10)


def test_sacct_jobs_arrive_at_their_submission():
    pathlib.Path("nodes.csv").write_text("name,cpus,count\nnode,32,2\n")
    rows = ["JobID|User|Submit|Start|End|Timelimit|AllocCPUS"]
    for day in range(10):
        for k in range(8):
            times = (at(day, hour).isoformat() for hour in (8, 8 + k // 2 * 3, 11 + k // 2 * 3))
            rows.append("|".join([str(8 * day + k), "u", *times, "1-02:00:00", "32"]))
    pathlib.Path("sacct.txt").write_text("\n".join(rows))
    command("import cluster nodes.csv sacct.txt --price cpus=1 -o lost.toml")
    assert command_json("size lost.toml --max-blocking 1%")["machines"] == {"node": 8}

    command("import cluster nodes.csv sacct.txt --patience inf -o m.toml")
    with open("m.log.csv") as log:
        first = next(csv.DictReader(log))
    assert (first["duration"], first["time_limit"], first["user"]) == ("3", "26", "u")
    found = command_json("replay m.toml m.log.csv --policy backfill")
    for waits in found["recorded"], found["policies"][0]:
        assert (waits["overall"]["mean_wait"], waits["overall"]["max_wait"]) == (4.5, 9)
    # On 4 nodes half of the jobs wait 3 hours, and on 5 three in eight do.
    assert command_json("size m.toml --max-mean-wait 80min")["machines"] == {"node": 5}


def test_an_swf_log_starts_when_its_header_says():
    head = "; UnixStartTime: 1772438400\n; StartTime: Mon Mar 02 09:00:00 CET 2026\n; MaxProcs: 4\n"
    jobs = (f"{k} {60 * k} 0 50 1 -1 -1 1 90 -1 1 1 -1 -1 -1 -1 -1 -1\n" for k in range(9))
    pathlib.Path("log.swf").write_text(head + "".join(jobs))
    command("import log log.swf -o m.json")
    origin = json.loads(pathlib.Path("m.json").read_text())["time_origin"]
    assert origin == "2026-03-02T08:00:00Z"


def test_a_log_of_calls_replays_to_its_own_waits_and_has_no_bound():
    command(f"import log {CALLS} --answer-within 20s --capacity 4 --cycle day -o m.toml")
    found = command_json("replay m.toml m.log.csv --policy first-come")
    assert found["hindsight_bound"] is None and len(found["drawn"]) == 2
    for figure in "service_level", "abandonment", "mean_wait":
        real = found["recorded"]["overall"][figure]
        assert found["policies"][0]["overall"][figure] == pytest.approx(real, rel=1e-3)
    assert "DISAGREE" in command("replay m.toml m.log.csv --policy first-come --capacity 6")
    assert command_json("run m.toml")["guarantee"] is None

    today, grown = (command_json(f"size m.toml --service-level 80% --load {x}") for x in (1, 2))
    assert grown["after"]["policy"]["overall"]["requests"] == 2 * found["requests"]
    assert grown["after"]["cost"] > 1.5 * today["after"]["cost"]


def test_two_skills_are_staffed_on_a_log_and_the_plan_replays_as_it_says():
    def skill(name):
        patterns = [{"uses": {name: 1}}, {"uses": {"both": 1}}]
        terms = {"patience": "inf", "answer_within": 20}
        return {"name": name, "rate": 0.01, "mean_holding": 200, "patterns": patterns} | terms

    prices = {"sales": 1, "support": 1, "both": 1.1}
    pools = [
        {"name": name, "capacity": 3, "capacity_price": price} for name, price in prices.items()
    ]
    model = {"time_unit": "seconds", "pools": pools, "requests": [skill("sales"), skill("support")]}
    pathlib.Path("m.json").write_text(json.dumps(model))
    draw = random.Random(1)
    times = sorted(draw.uniform(0, 150_000) for _ in range(3000))
    rows = (f"{t},{draw.choice(['sales', 'support'])},{draw.expovariate(1 / 200)}" for t in times)
    pathlib.Path("log.csv").write_text("time,request,duration\n" + "\n".join(rows))

    def meets(plan):
        flags = " ".join(f"--capacity {name}={agents}" for name, agents in plan.items())
        found = command_json(f"replay m.json log.csv --policy first-fit {flags}")
        return min(found["policies"][0]["service_level"].values()) >= 0.8

    plan = command_json("size m.json --log log.csv --service-level 80%")["capacities"]
    assert meets(plan) and plan["both"] > 0
    assert not any(meets(plan | {name: agents - 1}) for name, agents in plan.items() if agents)


def test_the_service_serves_in_the_learned_order_through_a_restart():
    command(f"import cluster {JOBS} -o m.toml")
    command("run m.toml --policy adaptive -o policy.json")
    # The example's user u1 runs for seconds, and u6 for hours.
    jobs = [("all", "u6", 8), ("slow", "u6", 8), ("quick", "u1", 8)]
    allocator = lossnet.Allocator("policy.json")
    tickets = [
        allocator.submit(f"cpus=32 nodes={nodes}", time=0, time_limit=12, user=user)
        for _, user, nodes in jobs
    ]
    allocator.release(tickets[0].allocation, time=1)
    assert allocator.start_waiting(time=1) == [tickets[2]]

    with Service() as service:
        for id, user, nodes in jobs:
            service.admit(id, f"cpus=32 nodes={nodes}", time_limit=12, user=user)
    with Service() as service:
        service.release("all")
        states = {own["id"]: own["state"] for own in service.listed()}
        assert states == {"slow": "waiting", "quick": "held"}
        history = list(csv.DictReader(service.ok("GET", "/v1/history").splitlines()))
        assert [row["user"] for row in history] == ["u6", "u6", "u1"]


@pytest.mark.skipif("LOSSNET_DATA" not in os.environ, reason="it needs the public logs")
def test_easy_on_the_kth_log_has_its_published_slowdown():
    log = pathlib.Path(os.environ["LOSSNET_DATA"], "queues/kth.swf.gz")
    command("import log --patience inf -o m.toml", log)
    [easy] = command_json("replay m.toml m.log.csv --policy backfill")["policies"]
    # Gaussier, Glesser, Reis and Trystram (2015).
    assert easy["overall"]["slowdown"] == pytest.approx(92.6, rel=0.002)
