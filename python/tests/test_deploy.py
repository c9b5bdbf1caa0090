"""The systemd unit and the alert rules pass their own tools, and agree with the service."""

import pathlib
import re
import subprocess
import sys

import lossnet
from support import ROOT, Service, command, one_pool, program


def run(tool, *words):
    done = subprocess.run([program(tool), *words], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stderr


def test_the_unit_is_valid_and_its_flags_exist():
    unit = (ROOT / "deploy/lossnet.service").read_text()
    # The tool wants the command to be installed, so it is given one that is.
    pathlib.Path("lossnet.service").write_text(
        unit.replace("/usr/local/bin/lossnet", sys.executable)
    )
    assert "lossnet.service" not in run("systemd-analyze", "verify", "./lossnet.service")
    flags = set(re.findall(r"--[\w-]+", unit))
    assert flags and flags <= set(re.findall(r"--[\w-]+", command("serve --help")))


def test_the_alerts_fire_when_they_should_and_their_metrics_exist():
    run("promtool", "test", "rules", ROOT / "deploy/alerts.test.yml")
    lossnet.Policy(one_pool(), "first-fit").save("policy.json")
    with Service() as service:
        offered = set(re.findall(r"^lossnet_\w+", service.ok("GET", "/metrics"), re.MULTILINE))
    used = set(re.findall(r"lossnet_\w+", (ROOT / "deploy/alerts.yml").read_text()))
    assert used and used <= offered
