"""The docs' examples, run as they stand."""

import doctest
import os
import pathlib
import re
import socket
import subprocess
import sys

import lossnet
import pytest
from support import ROOT, program

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name
)
def test_python_examples_run(page):
    pathlib.Path("page.py").write_text("\n".join(blocks(page, "python")))
    done = subprocess.run([sys.executable, "page.py"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_the_packages_own_example_holds():
    assert doctest.testmod(lossnet) == (0, 3)


def test_the_curl_session_prints_what_the_page_shows():
    program("curl")
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = str(probe.getsockname()[1])
    lines = "".join(blocks(ROOT / "docs/service.md", "console")).replace("8642", port).splitlines()
    commands = [line[2:] for line in lines if line.startswith("$ ")]
    shown = "\n".join(line for line in lines if not line.startswith("$ "))
    script = [
        "trap 'kill $(jobs -p) 2>/dev/null || true' EXIT",
        *(f"{own}\necho" for own in commands),
    ]
    path = f"{pathlib.Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-ec", "\n".join(script)],
        capture_output=True,
        text=True,
        env=os.environ | {"PATH": path},
    )
    printed = "\n".join(line for line in done.stdout.splitlines() if line)
    assert done.returncode == 0, done.stderr
    assert doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS), printed


def test_links_lead_somewhere():
    def anchors(page):
        headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
        return {re.sub(r"[^\w -]", "", own.lower()).replace(" ", "-") for own in headings}

    for page in PAGES:
        for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / name if name else page
            assert target.exists() and (not anchor or anchor in anchors(target)), (
                page,
                name,
                anchor,
            )
