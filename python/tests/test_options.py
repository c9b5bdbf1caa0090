"""Python takes the options that the command declares, and its messages name them as keywords."""

import inspect
import json
import pathlib
import re
import warnings

import lossnet
import networkx
import pandas
import pytest
from lossnet import _core, _settings
from support import QUICK, ROOT, command, command_json, one_pool

DECLARED = _core.declared_options()
NOT_OPTIONS = {"model", "models", "policies", "executor", "store", "graph", "demands", "settings"}
TRIP = {"name": "trip", "rate": 1, "mean_holding": 1, "patterns": [{"uses": {"cars": 1}}]}
CARS = {"time_unit": "hours", "pools": [{"name": "cars", "capacity": 1}], "requests": [TRIP]}
COLUMNS = {"start": "pickup", "end": "dropoff"}
ON_A_LOG = {
    "run": lambda log, **more: lossnet.run(CARS, log=log, **QUICK, **more),
    "size": lambda log, **more: lossnet.size(CARS, log=log, max_blocking=0.02, **more),
    "replay": lambda log, **more: lossnet.replay(CARS, log, "first-fit", **more),
}


def trips():
    """Trips of 400 seconds, five minutes apart, so two cars serve them all."""
    start = pandas.date_range("2026-03-02 09:00", periods=20, freq="5min")
    return pandas.DataFrame({"pickup": start, "dropoff": start + pandas.Timedelta("400s")})


def refusal(call, *arguments, **keywords):
    with pytest.raises(lossnet.InputError) as raised:
        call(*arguments, **keywords)
    return str(raised.value)


def typed_keywords(function):
    parameters = inspect.signature(function).parameters
    shared = re.fullmatch(r"Unpack\[(\w+)\]", parameters["settings"].annotation)[1]
    return {*parameters, *getattr(_settings, shared).__annotations__} - NOT_OPTIONS


@pytest.mark.parametrize("name", DECLARED)
def test_a_function_has_a_typed_keyword_for_each_declared_option_and_no_other(name):
    declared = {keyword for _, keyword in DECLARED[name]}
    typed = typed_keywords(getattr(lossnet.Model if name == "from_networkx" else lossnet, name))
    if name == "replay":
        declared.add("log")  # The command takes it by position.
    if name == "sweep":
        assert typed_keywords(lossnet.study) == typed
        # These two are `sweep_failures` and `sweep_to_blocking`.
        typed |= {"failures", "at_blocking"}
    assert typed == declared


def named_in(*patterns):
    """The options that the messages of these source files name."""
    files = [path for pattern in patterns for path in (ROOT / "crates").glob(pattern)]
    return {name for path in files for name in re.findall(r'option\("(.+?)"\)', path.read_text())}


def test_a_call_takes_every_option_that_its_readers_can_name():
    def taken(function):
        return {name for name, _ in DECLARED[function]}

    tables = named_in(*(f"lossnet-io/src/{part}.rs" for part in ("table/*", "text", "input")))
    only_importing = {"count", "wait", "answered-at", "abandoned", "patience"}
    logs = tables | named_in("lossnet-io/src/log/*.rs") - only_importing
    assert {"start", "date-format", "decimal", "no-log"} <= logs
    assert logs - taken("run") == logs - taken("size") == set()
    assert logs - taken("replay") == {"log", "no-log"}
    networks = tables | named_in("lossnet-io/src/import/network/**/*.rs")
    assert networks - taken("from_networkx") == {"demands", "demands-sheet", "column", "layer"}


@pytest.mark.parametrize("job", ON_A_LOG)
def test_an_error_about_a_frame_speaks_of_it_and_names_keywords_that_work(job):
    call = ON_A_LOG[job]
    assert refusal(call, trips()) == (
        'the frame: no column is called "time" or the like, among ["pickup", "dropoff"]; '
        'name it with columns={"start": ...}'
    )
    assert 'columns={"duration": ...} or columns={"end": ...}' in refusal(
        call, trips(), columns={"start": "pickup"}
    )
    assert refusal(call, trips()[["pickup"]]).endswith('columns={"start": ...}')
    assert refusal(call, pandas.DataFrame()).startswith("the frame has no requests")
    found = call(trips(), columns=COLUMNS)
    if job == "size":
        assert found.capacities == {"cars": 2}


@pytest.mark.parametrize("job", ON_A_LOG)
def test_an_error_gives_the_row_of_a_frame_and_the_value_to_pass(job):
    call = ON_A_LOG[job]
    log = pandas.DataFrame({"time": ["01/02/2026 09:00", "01/02/2026 10:00"], "duration": "1h"})
    message = refusal(call, log)
    assert message.startswith("the frame, at iloc[0]: ")
    assert message.endswith('give date_order="dmy" or date_order="mdy"')
    call(log, date_order="dmy")
    call(log, date_format="%d/%m/%Y %H:%M")
    assert 'time_zone="Mars" is unknown' in refusal(call, log, time_zone="Mars")


def test_a_users_text_that_looks_like_a_flag_stays_as_it_is():
    log = trips().rename(columns={"pickup": "--load", "dropoff": "--no-log"})
    message = refusal(ON_A_LOG["size"], log)
    assert '["--load", "--no-log"]; name it with columns={"start": ...}' in message
    assert '"--start"' in refusal(ON_A_LOG["replay"], trips(), columns={"request": "--start"})
    graph = networkx.path_graph(2)
    message = refusal(lossnet.Model.from_networkx, graph, {(0, 1): 1}, capacity_from="--load")
    assert 'no link has "--load"; check capacity_from=' in message


def test_the_command_names_the_flag_that_works_in_each_job():
    lossnet.Model(CARS).save("cars.toml")
    trips().to_csv("trips.csv", index=False)
    replay = "replay cars.toml trips.csv --policy first-fit"
    assert command(replay, status=2).endswith("name it with --start\n")
    size = "size cars.toml --log trips.csv --max-blocking 2%"
    assert command(size, status=2).endswith("name it with --start-column\n")
    assert command_json(f"{size} --start-column pickup --end dropoff")["capacities"] == {"cars": 2}


def test_a_warning_names_keywords_and_points_at_the_call():
    with pytest.warns(lossnet.InputWarning, match=r"give log=\.\.\., or no_log=True") as notes:
        lossnet.run({**CARS, "log": "absent.csv"}, **QUICK)
    assert notes[0].filename == __file__
    with pytest.warns(lossnet.InputWarning, match="give split=0.5 for a fair test"):
        lossnet.replay(CARS, trips(), "adaptive", columns=COLUMNS, tuning_arrivals=0)
    with warnings.catch_warnings(), pytest.raises(lossnet.InputWarning, match="reading a log"):
        warnings.simplefilter("error")
        lossnet.run(CARS, where="site=Oslo", arrivals=1e13)


def test_an_option_that_a_call_lacks_is_named_where_it_can_be_given():
    queue = {**CARS, "requests": [{**TRIP, "rate": 0.5, "patience": 1}]}
    assert "model.scaled(load=...)" in refusal(lossnet.sweep_to_blocking, queue, 0.01)
    assert "model.scaled(scale=2)" in refusal(lossnet.sweep_to_blocking, CARS, 0.01, scale=2)
    trips().to_csv("trips.csv", index=False)
    remembering = {**CARS, "log": "trips.csv"}
    message = refusal(lossnet.simulate, remembering, "adaptive")
    assert "`lossnet import log --start`" in message and "no_log" not in message
    assert "no_log=True answers without one" in refusal(lossnet.run, remembering)
    assert lossnet.size(remembering, max_blocking=0.02, columns=COLUMNS).capacities == {"cars": 2}


def test_options_that_contradict_each_other_are_refused():
    assert "log= and no_log=True contradict" in refusal(ON_A_LOG["run"], trips(), no_log=True)
    both = {"columns": COLUMNS, "split": 0.5, "split_at": 9.5}
    assert "split= and split_at=" in refusal(ON_A_LOG["replay"], trips(), **both)
    assert "give service_level= or" in refusal(lossnet.size, CARS, table="staff.csv")
    assert "unknown field `begin`" in refusal(ON_A_LOG["size"], trips(), columns={"begin": "a"})


def test_a_policy_for_other_capacities_is_replayed_only_when_others_are_asked_for():
    policy = lossnet.Policy(lossnet.Model(CARS).scaled(3), "first-fit")
    assert "another model" in refusal(lossnet.replay, CARS, trips(), policy, columns=COLUMNS)
    for capacity, blocked in (1, 10), (pandas.Series({"cars": 2}), 0):
        found = lossnet.replay(CARS, trips(), policy, columns=COLUMNS, capacity=capacity)
        assert found.policies[0]["blocked"] == blocked


@pytest.mark.filterwarnings("ignore::lossnet.InputWarning")
def test_a_graph_takes_the_optical_options_of_the_command():
    graph = networkx.path_graph(3)
    networkx.set_edge_attributes(graph, 700, "km")
    pathlib.Path("links.csv").write_text("source,target,km\n0,1,700\n1,2,700\n")
    flags = "--slots 40 --erlangs 9 --bit-rates 100:0.6,400:0.4 --guard-slots 1 --cutoff inf"
    command(f"import network links.csv --demand-rule uniform {flags} -o net.toml")
    model = lossnet.Model.from_networkx(
        graph,
        demand_rule="uniform",
        slots=40,
        erlangs=9,
        bit_rates={100: 0.6, 400: 0.4},
        guard_slots=1,
        cutoff=float("inf"),
    )
    assert model.to_dict()["requests"] == lossnet.Model("net.toml").to_dict()["requests"]
    classes = {"video": {"units": 4, "reward": 8}}
    model = lossnet.Model.from_networkx(graph, {(0, 2): 8}, capacity=8, classes=classes)
    assert model.to_dict()["requests"][0]["reward"] == 8


def test_the_settings_in_a_stored_studys_keys_are_those_of_earlier_releases():
    assert _core.resolve_settings('{"threads": 2, "every_period": false}') == (
        '{"seed":1,"precision":0.002,"arrivals":null,"tuning_arrivals":null,"bound_seconds":3.0,'
        '"damping":0.5,"rounds":200,"start":{},"finite":false}'
    )
    given = {"known": ["reward"], "every_period": True, "finite": True, "start": {"b": 1, "a": 2}}
    assert _core.resolve_settings(json.dumps({**given, "arrivals": 100, "damping": 1})) == (
        '{"seed":1,"precision":0.002,"arrivals":100,"tuning_arrivals":null,"bound_seconds":3.0,'
        '"damping":1.0,"rounds":200,"start":{"a":2.0,"b":1.0},"finite":true,'
        '"every_period":true,"known":["reward"]}'
    )


def test_every_job_takes_every_setting():
    settings = {**QUICK, "precision": 0.1, "every_period": False, "known": "none", "rounds": 5}
    assert (
        lossnet.solve(one_pool(), **settings).bound == lossnet.exact(one_pool(), **settings).bound
    )
