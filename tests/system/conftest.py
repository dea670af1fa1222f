"""Fixtures for the tests that need other programs, such as Slurm and Chromium. `.ci/run` installs those programs."""

import json
import os
import subprocess
from collections.abc import Callable
from pathlib import Path

import pytest

PROJECT = Path(__file__).resolve().parents[2]
BINARY = os.environ.get("HALFLIGHT", PROJECT / "target/release/halflight")


@pytest.fixture
def scenes() -> Path:
    return PROJECT / "scenes"


@pytest.fixture
def halflight(tmp_path: Path) -> Callable[..., dict]:
    """Runs a command that must succeed in the test's own folder, and returns its JSON."""

    def run(*words: object) -> dict:
        done = subprocess.run(
            [BINARY, "--json", *map(str, words)], cwd=tmp_path, capture_output=True, text=True, check=False
        )
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    return run
