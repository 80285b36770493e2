"""A child ends with its parent, and gets the chance to tidy up when it is asked to stop."""

import subprocess
import sys

import pytest

CHILD = """
import signal, sys, time
from fleet.config.lifeline import follow_parent
signal.signal(signal.SIGTERM, lambda *_: sys.exit("tidied up"))
follow_parent()
time.sleep(0.3)
import numpy  # With a read of standard input pending, this hangs on Windows.
print("ready", flush=True)
for _ in range(600):
    time.sleep(0.1)
print("orphaned")
"""
PARENT = f"""
import sys
from fleet.config import lifeline
child = lifeline.start([sys.executable, "-c", {CHILD!r}])
input()
lifeline.ask_to_stop(child)
child.wait()
"""


@pytest.fixture
def parent():
    with subprocess.Popen(
        [sys.executable, "-c", PARENT], stdin=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        assert process.stderr.readline() == "ready\n"
        yield process


def test_a_killed_parent_leaves_no_orphan(parent):
    parent.kill()
    # The child writes to the same pipe, which therefore ends only when both have.
    assert parent.stderr.read() == ""


def test_a_child_that_is_asked_to_stop_can_tidy_up(parent):
    assert parent.communicate("\n")[1] == "tidied up\n"
