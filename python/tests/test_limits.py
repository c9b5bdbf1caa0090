"""Clients that stall, requests that would take all the memory, TLS and the clients' token."""

import contextlib
import json
import pathlib
import resource
import socket
import ssl
import subprocess
import sys

import lossnet
import pytest
from support import SERVE, Service, add_requests, command, one_pool, program, ulimit, until

linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")
HEADERS = "HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n"
EXPORT = f"GET /v1/history {HEADERS}\r\n"
STALLS = [
    "",
    f"GET /v1/pools {HEADERS}",
    f"GET /healthz {HEADERS}\r\n",
    f"POST /v1/allocations {HEADERS}Content-Length: 99\r\n\r\n{{",
    f"PUT /v1/policy {HEADERS}Content-Length: 500000000\r\n\r\n{{",
]
CAPACITY = "/v1/pools/beds/capacity"


@pytest.fixture(autouse=True)
def policy(desk):
    lossnet.Policy(one_pool(), "first-fit").save("policy.json")


@pytest.fixture
def stall():
    """Sends some text on a new connection, and then neither sends nor reads."""
    with contextlib.ExitStack() as sockets:

        def connect(service, text):
            client = sockets.enter_context(socket.socket())
            client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
            client.connect(("127.0.0.1", service.port))
            client.sendall(text.encode())
            return client

        yield connect


def read_to_end(client):
    return b"".join(iter(lambda: client.recv(1 << 16), b""))


def make_ledger(count, held):
    with Service() as service:
        service.ok("PUT", CAPACITY, {"capacity": "inf"})
        service.stop()
    add_requests(count, held)


@pytest.mark.parametrize("limits", [None, "-n 128"])
def test_500_stalled_connections_hold_up_nobody(stall, limits):
    # The history is more than a connection's buffers take. No stall ends by its time limit.
    make_ledger(30_000, held=False)
    with Service("--client-timeout", "1h", wrapper=ulimit(limits) if limits else ()) as service:
        for text in STALLS * 99 + [EXPORT] * 5:
            stall(service, text)
        assert service.ok("GET", "/healthz") and service.admit("a")["admitted"]
        assert service.ok("PUT", CAPACITY, {"capacity": 0})["pools"]["beds"]["draining"]
        service.ok("PUT", "/v1/policy", pathlib.Path("policy.json").read_bytes())
        assert len(service.ok("GET", "/v1/history").splitlines()) == 30_002
        none_closed = "lossnet_connections_displaced_total 0\n" in service.ok("GET", "/metrics")
    assert none_closed == (not limits) == ("which is the limit" not in service.said)


def test_at_the_limit_the_longest_stall_makes_way(stall):
    with Service("--max-connections", "2", "--client-timeout", "1h") as service:
        first, second = stall(service, ""), stall(service, "")
        assert service.ok("GET", "/healthz") and read_to_end(first) == b""
        second.sendall(f"GET /healthz {HEADERS}Connection: close\r\n\r\n".encode())
        assert b"200 OK" in read_to_end(second)


def test_headers_have_a_limit():
    with Service() as service:
        statuses = [
            service.ask("GET", "/healthz", headers={"X": "x" * n})[0] for n in (32000, 33000)
        ]
    assert statuses == [200, 431]


@linux
def test_every_kind_of_stall_is_ended_by_the_time_limit(stall):
    def sockets():
        links = []
        for path in pathlib.Path(f"/proc/{service.process.pid}/fd").iterdir():
            with contextlib.suppress(FileNotFoundError):
                links.append(str(path.readlink()))
        return sum(link.startswith("socket") for link in links)

    make_ledger(30_000, held=False)
    with Service("--client-timeout", "1s") as service:
        before = sockets()
        *clients, reader = (stall(service, text) for text in [*STALLS, EXPORT])
        statuses = [read_to_end(client)[9:12] for client in clients]
        assert statuses == [b"", b"", b"200", b"408", b"408"]
        until(lambda: sockets() == before)
        # The last chunk is missing, so the client can tell that the export was cut short.
        assert not read_to_end(reader).endswith(b"\r\n0\r\n\r\n")


def test_large_replies_that_nobody_reads_take_only_their_share(stall):
    make_ledger(30_000, held=False)
    with Service("--client-timeout", "1h") as service:
        readers = [stall(service, EXPORT) for _ in range(40)]
        assert {reader.recv(12)[9:] for reader in readers} == {b"200", b"503"}
        assert len(service.ok("GET", "/v1/allocations?all=true&limit=1000")["allocations"]) == 1000
        for reader in readers:
            reader.close()
        until(lambda: service.ask("GET", "/v1/history")[0] == 200)


def leave(service, mebibytes):
    """Limits the service's address space to what it has now and so much more."""
    pages = int(pathlib.Path(f"/proc/{service.process.pid}/statm").read_text().split()[0])
    limit = pages * resource.getpagesize() + (mebibytes << 20)
    resource.prlimit(service.process.pid, resource.RLIMIT_AS, (limit, resource.RLIM_INFINITY))


@linux
def test_what_would_take_more_memory_than_there_is_is_refused():
    saved = json.loads(text := pathlib.Path("policy.json").read_text())
    # A few patterns could share these samples, but the saved text has a copy for each.
    saved["model"]["requests"][0] |= {
        "distribution": {"kind": "empirical", "samples": [1.23456789] * 20_000},
        "patterns": [{"uses": {"beds": 1}, "distribution": "exponential"}]
        + [{"uses": {"beds": k}} for k in range(2, 5000)],
    }
    nested = text.replace('"model":{', '"model":{"nodes":[' + "[[1]]," * 3_000_000 + "1],")
    with Service("--max-connections", "8") as service:
        leave(service, 100)
        status, reply = service.ask("POST", "/v1/allocations", {"request": "stay"})
        assert status == 503 and "memory" in reply["error"]
        leave(service, 800)
        for body in nested.encode(), saved:
            status, reply = service.ask("PUT", "/v1/policy", body)
            assert status == 413 and "memory" in reply["error"]
        service.ok("PUT", "/v1/policy", text.encode())
        assert service.admit("a")["admitted"]


@linux
def test_a_held_request_takes_little_memory_even_while_a_capacity_changes():
    def peak():
        status = pathlib.Path(f"/proc/{service.process.pid}/status").read_text()
        return int(status.split("VmHWM:")[1].split()[0]) << 10

    with Service() as service:
        service.ok("PUT", CAPACITY, {"capacity": 10**6})
        empty = peak()
    make_ledger(count := 100_000, held=True)
    with Service() as service:
        started = peak()
        assert service.ok("PUT", CAPACITY, {"capacity": 10**6})["pools"]["beds"]["held"] == count
        assert peak() - started < 100 * count
        # SQLite's cache may have all of so small a ledger.
        assert peak() - empty < 300 * count + pathlib.Path("state/ledger.sqlite").stat().st_size


def test_the_client_token_decides_and_reads_but_changes_no_policy_or_capacity(monkeypatch):
    pathlib.Path("client").write_text("guest\n")
    with Service("--client-token-file", "client", token="boss") as service:
        service.ok("PUT", CAPACITY, {"capacity": 1})
        service.headers = {"Authorization": "Bearer guest"}
        assert service.admit("a")["admitted"] and service.ok("GET", "/metrics")
        service.ok("PUT", "/v1/allocations/a/lease", {"lease_seconds": 5})
        assert service.release("a")["state"] == "released"
        for method, path, body in [
            ("PUT", CAPACITY, {"capacity": 9}),
            ("DELETE", CAPACITY, None),
            ("PUT", "/v1/policy", service.ok("GET", "/v1/policy")),
        ]:
            assert service.ask(method, path, body)[0] == 403
        assert service.ok("GET", "/v1/pools")["pools"]["beds"]["capacity"] == 1
    monkeypatch.delenv("LOSSNET_TOKEN", raising=False)
    monkeypatch.setenv("LOSSNET_CLIENT_TOKEN", "guest")
    assert "needs an operator's token" in command(SERVE, status=2)
    assert "allow everything" in command(SERVE, "--token-file", "client", status=2)


def test_tls(stall):
    for name in "own", "other":
        line = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=lossnet"
        line += f" -addext subjectAltName=IP:127.0.0.1 -keyout {name}.key -out {name}.pem"
        subprocess.run([program("openssl"), *line.split()], check=True, capture_output=True)
    flags = "--tls-cert own.pem --tls-key own.key --client-timeout 2s"
    with Service(*flags.split(), tls=ssl.create_default_context(cafile="own.pem")) as service:
        silent, plain = stall(service, ""), stall(service, STALLS[2])
        assert "https://" in service.said and service.admit("a")["admitted"]
        assert read_to_end(silent) == b"" and b"HTTP" not in read_to_end(plain)
    for flags, words in [
        ("--tls-cert own.pem", "--tls-key"),
        ("--tls-cert own.pem --tls-key other.key", "cannot be used together"),
        ("--tls-cert own.key --tls-key own.pem", "own.key: cannot be read"),
        ("--tls-cert own.pem --tls-key absent", "absent: cannot be read"),
    ]:
        assert words in command(f"{SERVE} {flags}", status=2)
