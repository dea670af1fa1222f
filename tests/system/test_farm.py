"""`halflight farm` on a real one-machine Slurm, and under the Open Job Description CLI."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest

AWKWARD = 'it\'s a "$(touch x)" {{Param.Scene}} 100%j'


def run(*words):
    return subprocess.run(words, capture_output=True, text=True, check=False).stdout.strip()


def wait_until(holds, seconds=180):
    deadline = time.monotonic() + seconds
    while not holds():
        assert time.monotonic() < deadline, run("squeue", "--array")
        time.sleep(0.1)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@pytest.fixture(scope="module")
def slurm():
    """A private cluster on loopback. Its daemons must run as root."""
    with tempfile.TemporaryDirectory() as name, pytest.MonkeyPatch.context() as patch:
        folder, host = Path(name), socket.gethostname().split(".")[0]
        folder.chmod(0o755)
        (folder / "key").write_bytes(os.urandom(128))
        (folder / "key").chmod(0o600)
        (folder / "spool").mkdir()
        (folder / "slurm.conf").write_text(f"""
            ClusterName=test
            SlurmctldHost={host}(127.0.0.1)
            SlurmctldPort={free_port()}
            SlurmdPort={free_port()}
            CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
            SlurmUser=root
            AuthInfo=socket={folder}/munge,cred_expire=5
            StateSaveLocation={folder}/state
            SlurmdSpoolDir={folder}/spool
            SlurmctldPidFile={folder}/controller.pid
            SlurmdPidFile={folder}/node.pid
            ProctrackType=proctrack/linuxproc
            TaskPlugin=task/none
            MpiDefault=none
            SelectType=select/cons_tres
            SelectTypeParameters=CR_CPU
            SchedulerParameters=sched_interval=1,batch_sched_delay=0
            SlurmdParameters=config_overrides
            NodeName=n0 NodeHostname={host} NodeAddr=127.0.0.1 CPUs=2
            PartitionName=all Nodes=n0 Default=YES
        """)
        patch.setenv("SLURM_CONF", str(folder / "slurm.conf"))
        files = {"socket": "munge", "key-file": "key", "pid-file": "munge.pid", "seed-file": "seed"}
        daemons = [
            subprocess.Popen(["munged", "-F", "-f", *(f"--{flag}={folder / file}" for flag, file in files.items())])
        ]
        try:
            wait_until((folder / "munge").exists)
            daemons += [subprocess.Popen(["slurmctld", "-D"]), subprocess.Popen(["slurmd", "-D", "-N", "n0"])]
            wait_until(lambda: run("sinfo", "--noheader", "--format=%t") == "idle", 60)
            yield
        finally:
            run("scancel", "--partition=all")
            for daemon in reversed(daemons):
                daemon.terminate()
                daemon.wait()


@pytest.fixture
def scene(scenes, tmp_path):
    (tmp_path / AWKWARD).mkdir()
    return shutil.copy(scenes / "starter.toml", tmp_path / AWKWARD / f"{AWKWARD}.toml")


def drain():
    wait_until(lambda: not run("squeue", "--noheader"))


def test_only_a_cancelled_shard_is_redone(slurm, halflight, scene):
    output, flags = scene.with_name("frame.exr"), [scene, "--size", "96x64", "--seed", 4]
    farm = ["farm", *flags, "--shards", 4, "-o", output]
    first = halflight(*farm, "--", "--hold", "--job-name=mine")
    assert run("squeue", "--noheader", "--array", "--format=%j").split() == ["mine"] * 5
    # While all wait in the queue, running it again adds none.
    assert halflight(*farm, "--", "--hold")["submitted"] == []
    run("scancel", f"{first['array_job']}_2")
    run("scontrol", "release", ",".join(run("squeue", "--noheader", "--format=%F").split()))
    drain()
    assert not output.exists()

    second = halflight(*farm)
    drain()
    assert (second["done"], second["submitted"]) == (3, [2])
    halflight("render", *flags, "-o", "whole.exr")
    assert output.read_bytes() == (scene.parents[1] / "whole.exr").read_bytes()
    assert list(Path(second["folder"]).glob("render-*.log")) and not list(scene.parents[1].rglob("x"))


def test_a_preempted_shard_resumes(slurm, halflight, scene, tmp_path):
    flags = [scene, "--size", "128x128", "--threads", 1]
    samples = int(256 * 8000 / halflight("render", *flags, "--samples", 256, "-o", "whole.exr")["render_ms"])
    farm = halflight("farm", *flags, "--samples", samples, "--shards", 1, "-o", "frame.exr")
    folder = Path(farm["folder"])
    wait_until(lambda: list(folder.glob("*.checkpoint")))
    run("scontrol", "requeue", farm["array_job"])
    wait_until(lambda: "interrupted" in next(folder.glob("render-*.log")).read_text())
    halflight("render", *flags, "--samples", samples, "-o", "whole.exr")
    drain()
    assert (tmp_path / "frame.exr").read_bytes() == (tmp_path / "whole.exr").read_bytes()
    assert next(folder.glob("render-*.log")).read_text().count("starts at the beginning") == 1


def test_the_open_job_description_runs(halflight, scene, tmp_path):
    output, flags = (
        scene.with_name("frame.png"),
        [scene, "--size", "64x48", "--set", "objects.1.name='{{Task.Param.Shard}}'"],
    )
    halflight("farm", *flags, "--shards", 3, "-o", output, "--openjd", "job.json")
    done = subprocess.run(
        [Path(sys.executable).with_name("openjd"), "run", tmp_path / "job.json"],
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    halflight("render", *flags, "-o", "whole.png")
    assert output.read_bytes() == (tmp_path / "whole.png").read_bytes()
