"""What operators do to the service's files: it refuses what lost something, and can be restored."""

import contextlib
import itertools
import os
import pathlib
import shutil
import signal
import sqlite3
import threading

import lossnet
import pytest
from support import SAMPLES, SERVE, Service, command, one_pool, run_sql, until

FILE, LOG, MARK = (
    pathlib.Path("state", name) for name in ("ledger.sqlite", "ledger.sqlite-wal", "acknowledged")
)


@pytest.fixture(autouse=True)
def policy(desk):
    lossnet.Policy(one_pool(300), "first-fit").save("policy.json")


def fill(service, prefix, count=10):
    assert all(service.admit(f"{prefix}{k}")["admitted"] for k in range(count))


def overwrite(path, offset, data):
    with open(path, "r+b") as file:
        file.seek(offset)
        file.write(data)


def flip(path, offset):
    overwrite(path, offset, bytes([path.read_bytes()[offset] ^ 1]))


def page_of(name):
    """Where the root page of a table or an index starts."""
    with contextlib.closing(sqlite3.connect(f"file:{FILE}?immutable=1", uri=True)) as connection:
        sql = "SELECT rootpage FROM sqlite_schema WHERE name = ?"
        return (connection.execute(sql, [name]).fetchone()[0] - 1) * 4096


def put_back(folder):
    shutil.rmtree("state")
    shutil.copytree(folder, "state")


def assert_refused(words):
    """A start refuses, names the way to recover, and leaves the files as they were."""
    before = {path: path.read_bytes() for path in (FILE, LOG, MARK) if path.exists()}
    # `verify` goes first, since a service that wrongly starts would not end.
    for said in command("verify state", status=2), command(SERVE, status=2):
        assert words in said and "lossnet restore" in said, said
    assert before == {path: path.read_bytes() for path in before}


def test_a_ledger_that_lacks_what_was_acknowledged_is_refused():
    with Service() as service:
        fill(service, "a")
        assert service.stop() == 0
    shutil.copy(FILE, "older.sqlite")
    with Service() as service, contextlib.closing(sqlite3.connect(FILE)) as reader:
        # An open read keeps what follows in the log, however slowly the test runs.
        reader.executescript("BEGIN; SELECT * FROM head")
        fill(service, "b")
        shutil.copytree("state", "crashed")
    size = pathlib.Path("crashed", LOG.name).stat().st_size
    for mishaps, words in [
        ([lambda: os.truncate(FILE, 0)], "is empty"),
        ([FILE.unlink], "is missing"),
        ([FILE.unlink, LOG.unlink, MARK.unlink], "is missing"),
        ([LOG.unlink], "behind what was acknowledged"),
        ([lambda: os.truncate(LOG, size // 2)], "behind what was acknowledged"),
        ([lambda: flip(LOG, size - 100)], "behind what was acknowledged"),
        ([LOG.unlink, MARK.unlink], "taken from a running service"),
        ([lambda: flip(MARK, 50)], "`acknowledged` beside it: it is damaged"),
        ([lambda: shutil.copy("older.sqlite", FILE)], "is not the file that the -wal"),
        ([LOG.unlink, lambda: shutil.copy(SAMPLES / "ledger-v1" / FILE.name, FILE)], "last served"),
    ]:
        put_back("crashed")
        for mishap in mishaps:
            mishap()
        assert_refused(words)
    put_back("crashed")
    with Service() as service:
        assert service.occupancy() == {"beds": 20}


def test_the_file_of_a_stopped_service_may_be_moved_alone():
    with Service() as service:
        fill(service, "a")
        assert service.stop() == 0
    MARK.unlink()
    with Service() as service:
        assert "warning" in service.said and service.occupancy() == {"beds": 10}


def test_damage_to_anything_that_decisions_depend_on_is_refused():
    with Service() as service:
        fill(service, "a", 30)
        ends = round(service.admit("leased", lease_seconds=1e6)["expires_at"] * 1e6)
        service.ok("PUT", "/v1/pools/beds/capacity", {"capacity": 246})
        assert service.stop() == 0
    shutil.copytree("state", "whole")
    content, ids, rows = (
        FILE.read_bytes(),
        page_of("sqlite_autoindex_requests_1"),
        page_of("requests"),
    )
    for mishap in [
        lambda: overwrite(FILE, ids, bytes(4096)),
        lambda: overwrite(FILE, ids + 3584, bytes(512)),
        lambda: os.truncate(FILE, len(content) - 4096),
        lambda: flip(FILE, content.index(b"leased", rows)),
        lambda: flip(FILE, content.index(ends.to_bytes(8, "big"), rows) + 3),
        lambda: flip(FILE, content.index(b'{"beds":1}', rows) + 8),
        lambda: flip(FILE, content.index(b'{"beds":246}') + 8),
        lambda: flip(FILE, content.index(b'"capacity":300') + 11),
        lambda: flip(FILE, content.index(b"state INTEGER")),
        lambda: run_sql("UPDATE requests SET state = 2 WHERE id = 'a1'"),
    ]:
        put_back("whole")
        mishap()
        assert_refused("is damaged")


def assert_unhealthy(service):
    service.wait_for_health(503)
    for message in [
        ("POST", "/v1/allocations", {"id": "new", "request": "stay"}),
        ("POST", "/v1/allocations", {"id": "a0", "request": "stay"}),
        ("GET", "/v1/history"),
        ("GET", "/healthz"),
    ]:
        status, reply = service.ask(*message)
        assert (status, reply["code"]) == (503, "ledger-failed")
    assert "lossnet_ledger_writable 0" in service.ok("GET", "/metrics")


def test_it_is_unhealthy_until_its_files_are_as_they_were():
    with Service() as service:
        fill(service, "a")
        for name in "state", FILE, LOG:
            os.rename(name, "elsewhere")
            assert_unhealthy(service)
            os.rename("elsewhere", name)
            service.wait_for_health(200)
        until(lambda: LOG.stat().st_size == 0)
        content, ids = FILE.read_bytes(), page_of("sqlite_autoindex_requests_1")
        overwrite(FILE, ids, bytes(4096))
        assert_unhealthy(service)
        overwrite(FILE, 0, content)
        service.wait_for_health(200)
        # Neither of these loses anything.
        FILE.touch()
        MARK.unlink()
        fill(service, "b")
        until(MARK.exists)
    with Service() as service:
        assert service.occupancy() == {"beds": 20}


def test_damage_that_only_a_read_finds_makes_it_unhealthy():
    with Service() as service:
        fill(service, "a")
        assert service.stop() == 0
    with Service() as service:
        until(lambda: LOG.stat().st_size == 0)
        # A failing disk changes no time stamp.
        times = FILE.stat()
        overwrite(FILE, page_of("requests"), bytes(4096))
        os.utime(FILE, ns=(times.st_atime_ns, times.st_mtime_ns))
        assert service.ask("GET", "/v1/history")[0] == 503
        assert_unhealthy(service)


def test_a_log_that_is_emptied_under_it_makes_it_unhealthy():
    with Service() as service, contextlib.closing(sqlite3.connect(FILE)) as reader:
        reader.executescript("BEGIN; SELECT * FROM head")
        fill(service, "a")
        os.truncate(LOG, 0)
        assert_unhealthy(service)
        service.stop(signal.SIGKILL)
        shutil.copytree("state", "crashed")
    put_back("crashed")
    assert_refused("behind what was acknowledged")


def test_an_edit_from_outside_makes_it_unhealthy():
    with Service() as service:
        fill(service, "a")
        until(lambda: LOG.stat().st_size == 0)
        run_sql("DELETE FROM requests WHERE id = 'a1'")
        assert_unhealthy(service)


def test_a_whole_folder_copied_over_a_running_service_is_refused_at_the_next_start():
    with Service() as service:
        assert service.stop() == 0
    shutil.copytree("state", "older")
    with Service() as service:
        fill(service, "a")
        until(lambda: LOG.stat().st_size == 0)
        shutil.copytree("older", "state", dirs_exist_ok=True)
        assert_unhealthy(service)
    assert_refused("behind what was acknowledged")


def test_a_ledger_that_was_removed_is_rescued_at_the_stop():
    with Service() as service:
        fill(service, "a")
        os.rename("state", "doomed")
        shutil.rmtree("doomed")
        assert_unhealthy(service)
        service.stop()
    assert_refused("is missing")
    command(service.said.split("`lossnet ")[-1].split("`")[0])
    with Service() as service:
        assert service.occupancy() == {"beds": 10}


def test_a_backup_under_load_has_all_that_was_acknowledged_before_it():
    def work():
        for k in itertools.takewhile(lambda _: not done.is_set(), itertools.count()):
            told.append(service.admit(str(k)))

    told, done = [], threading.Event()
    with Service() as service:
        (client := threading.Thread(target=work)).start()
        until(lambda: len(told) > 20)
        before = list(told)
        try:
            command("backup --state state", "a b?%#.sqlite")
            assert "has all that was acknowledged" in command("verify state")
            assert "in use" in command("restore --state state", "a b?%#.sqlite", status=2)
        finally:
            done.set()
            client.join()
    shutil.rmtree("state")
    command("restore --state state", "a b?%#.sqlite")
    with Service() as service:
        assert service.listed("&all=true")[: len(before)] == before


def test_a_restore_that_loses_something_must_be_asked_for_and_keeps_the_old_files():
    with Service() as service:
        fill(service, "a")
        assert "held: 10" in command("backup old.sqlite --state state")
        fill(service, "b")
    assert "--accept-loss" in command("restore old.sqlite --state state", status=2)
    assert "held: 20" in command("verify state")
    command("restore old.sqlite --state state --accept-loss")
    [replaced] = pathlib.Path("state").glob("replaced-*")
    assert "held: 20" in command("verify", replaced)
    with Service() as service:
        assert service.occupancy() == {"beds": 10}
        assert service.stop() == 0
    # The ledger from before has more commits, but not those since the restore.
    shutil.copytree(replaced, "state", dirs_exist_ok=True, ignore=lambda *_: [MARK.name])
    assert_refused("last served")


def test_a_backup_that_lacks_nothing_is_restored_without_asking():
    with Service() as service:
        fill(service, "a")
        command("backup last.sqlite --state state")
        assert service.stop() == 0
    FILE.unlink()
    assert "held: 10" in command("restore last.sqlite --state state")


def test_the_commands_refuse_what_would_destroy_a_good_copy():
    with Service() as service:
        fill(service, "a")
        assert service.stop() == 0
    command("backup good.sqlite --state state")
    good = pathlib.Path("good.sqlite").read_bytes()
    pathlib.Path("cut.sqlite").write_bytes(good[:-4096])
    for line, words in [
        (f"backup {FILE} --state state", "in a service's folder"),
        ("backup nowhere/b.sqlite --state state", "does not exist"),
        ("backup b.sqlite --state examples", "has no ledger"),
        ("verify cut.sqlite", "is damaged"),
        ("restore cut.sqlite --state state --accept-loss", "is damaged"),
        ("restore policy.json --state state --accept-loss", "cannot be opened"),
        ("restore absent.sqlite --state state", "is missing"),
    ]:
        assert words in command(line, status=2)
    assert "held: 10" in command("verify state")
    overwrite(FILE, page_of("requests"), bytes(4096))
    assert "is damaged" in command("backup good.sqlite --state state", status=2)
    assert pathlib.Path("good.sqlite").read_bytes() == good
