import subprocess
import sys

CLOSING = """
import os, threading, time
from spcam.capture import signals

def as_windows_does():
    assert not signals.on_console_event(0)  # Ctrl-C is left to Python
    signals.on_console_event(2)
    os._exit(7)

signals.interrupt_on_every_ending()
try:
    threading.Thread(target=as_windows_does, daemon=True).start()
    for _ in range(6000):
        time.sleep(0.01)
except KeyboardInterrupt:
    time.sleep(0.2)
    print("parked", flush=True)
"""
ORPHANING = """
import os, time
from spcam.studies import workers

for _, outcome in workers._locally([os.getpid, lambda: time.sleep(300)], 1):
    print("working", flush=True)
    os._exit(0)
"""


def output_of(script):
    """It returns when all processes that share the output have ended."""
    command = [sys.executable, "-c", script]
    return subprocess.run(command, input="", capture_output=True, text=True, timeout=100).stdout


def test_a_closed_console_leaves_time_to_park_the_mirrors():
    assert output_of(CLOSING) == "parked\n"


def test_a_worker_ends_with_its_parent():
    assert output_of(ORPHANING) == "working\n"
