import importlib
import os
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import settings

import spcam
from spcam.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


TIME_LIMIT_S = 600  # for any one test, with its compiling, on a slow machine
IS_WINE = "WINEPREFIX" in os.environ and sys.platform == "win32"


def pytest_collection_modifyitems(items):
    """Here, since an installed copy of the tests has no configuration file."""
    for item in items:
        item.add_marker(pytest.mark.timeout(TIME_LIMIT_S))


@pytest.fixture
def h5py():
    if IS_WINE:
        pytest.skip("h5py needs calls that Wine 8 lacks")
    return importlib.import_module("h5py")


@pytest.fixture(autouse=IS_WINE)
def no_serial_ports(monkeypatch):
    """Listing them needs a call that Wine 8 lacks."""
    monkeypatch.setitem(sys.modules, "serial.tools.list_ports", SimpleNamespace(comports=list))


@pytest.fixture
def random():
    return np.random.default_rng(7)


@pytest.fixture(scope="session")
def photo():
    scene = spcam.load_scene("astronaut", 64)
    scene.flags.writeable = False
    return scene


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Run a command line in an empty folder. Returns the status, the output and the errors."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        status = main(line.split())
        return status, *capsys.readouterr()

    return run
