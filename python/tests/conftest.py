"""The fixtures that all tests share: an octahedron, and the command."""

import os
import signal
from pathlib import Path

import halflight
import numpy as np
import pytest

# A shell starts a background job with Ctrl-C ignored, and the tests that interrupt an endless render would never end.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def command():
    return os.environ.get("HALFLIGHT", Path(__file__).parents[2] / "target/release/halflight")


@pytest.fixture
def corners():
    return np.vstack([np.eye(3), -np.eye(3)])


@pytest.fixture
def faces():
    return np.array([[0, 1, 2], [1, 3, 2], [3, 4, 2], [4, 0, 2], [1, 0, 5], [3, 1, 5], [4, 3, 5], [0, 4, 5]])


@pytest.fixture
def octahedron(corners, faces):
    return halflight.Mesh(corners, faces)
