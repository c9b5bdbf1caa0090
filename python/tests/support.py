"""What the tests share: the command, small models, and a service on loopback."""

import contextlib
import datetime
import http.client
import json
import os
import pathlib
import re
import shutil
import signal
import sqlite3
import subprocess
import sys
import threading
import time

import pytest

ROOT = pathlib.Path(__file__).parents[2]
SAMPLES = pathlib.Path(__file__).parent / "samples"
COMMAND = [sys.executable, "-m", "lossnet"]
SERVE = "serve policy.json --state state --listen 127.0.0.1:0"
QUICK = {"arrivals": 20_000, "tuning_arrivals": 50_000}
QUICK_FLAGS = "--arrivals 20000 --tuning-arrivals 50000"


def command(line, *more, status=0):
    done = subprocess.run(
        [*COMMAND, *line.split(), *map(str, more)], capture_output=True, text=True
    )
    assert done.returncode == status, done.stderr
    return done.stderr if status else done.stdout


def command_json(line, *more):
    return json.loads(command(line, *more, "--json"))


def program(name):
    path = shutil.which(name)
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
    return path


def until(condition):
    """Waits for it. The time limit on each test ends a wait that is in vain."""
    while not condition():
        time.sleep(0.02)


def one_pool(capacity=2, rate=2.0, pool="beds", request="stay"):
    stay = {"name": request, "rate": rate, "mean_holding": 1, "patterns": [{"uses": {pool: 1}}]}
    return {"pools": [{"name": pool, "capacity": capacity}], "requests": [stay]}


def counted_from(instant):
    """The keys of a model whose time is in seconds from this instant."""
    origin = datetime.datetime.fromtimestamp(instant, datetime.timezone.utc)
    return {"time_unit": "seconds", "time_origin": origin.isoformat()}


def first_fit(request, occupancy):
    return next((pattern for pattern in request.patterns if occupancy.fits(pattern)), None)


def ulimit(flags):
    """A wrapper for `Service` that sets limits, such as "-n 128" for open files."""
    return ["bash", "-c", f'ulimit -S {flags} && exec "$@"', "-"]


class Service:
    """`lossnet serve` on a free port, with a connection for each thread."""

    def __init__(
        self, *flags, policy="policy.json", token=None, variables=(), wrapper=(), tls=None
    ):
        environment = {key: value for key, value in os.environ.items() if "TOKEN" not in key}
        environment.update(variables)
        serve = ["serve", policy, "--state", "state", "--listen", "127.0.0.1:0"]
        self.tls = tls
        self.headers = {"Authorization": f"Bearer {token}"} if token else {}
        self.process = subprocess.Popen(
            [*wrapper, *COMMAND, *serve, *flags],
            stderr=subprocess.PIPE,
            text=True,
            env=environment | ({"LOSSNET_TOKEN": token} if token else {}),
        )
        self.said, self.local, self.connections = "", threading.local(), []
        while not (listening := re.search(r"Listening on .*:(\d+)\n", self.said)):
            line = self.process.stderr.readline()
            assert line, self.said
            self.said += line
        self.port = int(listening[1])

    def connect(self):
        if self.tls:
            return http.client.HTTPSConnection("127.0.0.1", self.port, timeout=60, context=self.tls)
        return http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)

    def ask(self, method, path, body=None, headers=None):
        if not hasattr(self.local, "connection"):
            self.local.connection = self.connect()
            self.connections.append(self.local.connection)
        data = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
        headers = {"Content-Type": "application/json"} | self.headers | (headers or {})
        self.local.connection.request(method, path, data, headers)
        reply = self.local.connection.getresponse()
        text = reply.read().decode()
        is_json = reply.getheader("Content-Type") == "application/json"
        if reply.status >= 400:
            self.local.connection.close()
        return reply.status, json.loads(text) if is_json else text

    def ok(self, method, path, body=None):
        status, reply = self.ask(method, path, body)
        assert status == 200, reply
        return reply

    def admit(self, id, request="stay", **more):
        return self.ok("POST", "/v1/allocations", {"id": id, "request": request, **more})

    def release(self, id):
        return self.ok("DELETE", f"/v1/allocations/{id}")

    def occupancy(self):
        return {name: pool["held"] for name, pool in self.ok("GET", "/v1/pools")["pools"].items()}

    def wait_for_health(self, status):
        until(lambda: self.ask("GET", "/healthz")[0] == status)

    def listed(self, query=""):
        page = self.ok("GET", f"/v1/allocations?limit=97{query}")
        found = page["allocations"]
        while page["next"]:
            page = self.ok("GET", f"/v1/allocations?limit=97{query}&after={page['next']}")
            found += page["allocations"]
        return found

    def stop(self, how=signal.SIGTERM):
        self.process.send_signal(how)
        self.process.wait(60)
        if not self.process.stderr.closed:
            with self.process.stderr:
                self.said += self.process.stderr.read()
        return self.process.returncode

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop(signal.SIGKILL)
        for connection in self.connections:
            connection.close()


def ledger():
    """The ledger's rows by id, read without lossnet."""
    connection = sqlite3.connect("file:state/ledger.sqlite?mode=ro", uri=True)
    connection.row_factory = sqlite3.Row
    rows = {row["id"]: dict(row) for row in connection.execute("SELECT * FROM requests")}
    connection.close()
    return rows


def run_sql(sql, *values):
    with contextlib.closing(sqlite3.connect("state/ledger.sqlite")) as connection, connection:
        return connection.execute(sql, values).fetchall()


def add_requests(count, held):
    """Puts many requests for `one_pool` into a stopped service's ledger, quicker than it could."""
    run_sql(
        """WITH RECURSIVE n(k) AS (SELECT 1 UNION ALL SELECT k + 1 FROM n WHERE k < ?)
        INSERT INTO requests SELECT ? + k, printf('%0200d', k), 'stay', ?, '#1', '{"beds":1}',
        NULL, NULL, ?, 1 FROM n""",
        count,
        start := int(time.time() * 1e6) - 10**9,
        *((0, None) if held else (2, start + count + 1)),
    )
