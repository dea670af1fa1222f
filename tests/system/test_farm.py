"""`halflight farm` on a real one-machine Slurm, and under the Open Job Description CLI."""

import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest

# A name that a shell, a job template and Slurm's log pattern would each expand if it were not quoted.
AWKWARD = 'it\'s a "$(touch x)" {{Param.Scene}} 100%j'


def run(*words):
    """Runs one of Slurm's programs, and returns its output."""
    return subprocess.run(words, capture_output=True, text=True, check=False).stdout.strip()


def wait_until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not condition():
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
        folder = Path(name)
        host = socket.gethostname().split(".")[0]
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
            MaxArraySize=5
            SlurmdParameters=config_overrides
            NodeName=n0 NodeHostname={host} NodeAddr=127.0.0.1 CPUs=2
            PartitionName=all Nodes=n0 Default=YES
            PartitionName=secret Nodes=n0 Hidden=YES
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
    """A copy of the starter scene, with an awkward name and in a folder with that name."""
    (tmp_path / AWKWARD).mkdir()
    return shutil.copy(scenes / "starter.toml", tmp_path / AWKWARD / f"{AWKWARD}.toml")


def drain():
    """Waits until the queue is empty."""
    wait_until(lambda: not run("squeue", "--noheader"))


def test_only_a_cancelled_shard_is_redone(slurm, halflight, scene):
    output = scene.with_name("frame.exr")
    flags = [scene, "--size", "96x64", "--seed", 4]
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
    # The shard must take about 8 s, so that it writes a checkpoint before it ends. The trial goes by processor time,
    # since the machine may be busier now than when the shard runs.
    before = os.times().children_user
    halflight("render", *flags, "--samples", 512, "-o", "whole.exr")
    samples = int(512 * 8 / (os.times().children_user - before))
    farm = halflight("farm", *flags, "--samples", samples, "--shards", 1, "-o", "frame.exr")
    folder = Path(farm["folder"])
    wait_until(lambda: list(folder.glob("*.checkpoint")))
    run("scontrol", "requeue", farm["array_job"])
    wait_until(lambda: "interrupted" in next(folder.glob("render-*.log")).read_text())
    halflight("render", *flags, "--samples", samples, "-o", "whole.exr")
    drain()
    assert (tmp_path / "frame.exr").read_bytes() == (tmp_path / "whole.exr").read_bytes()
    assert next(folder.glob("render-*.log")).read_text().count("starts at the beginning") == 1


def test_the_users_own_options_hide_no_job_and_lose_no_merge(slurm, halflight, scene):
    farm = ["farm", scene, "--size", "64x48", "--shards", 3, "-o", "frame.png", "--", "--hold", "--comment=mine"]
    options = ["--quiet", "--array=0-2%2", "--partition=secret"]
    first = halflight(*farm, *options)
    second = halflight(*farm, *options)
    assert (first["submitted"], second["submitted"]) == ([0, 1, 2], [])
    assert run("squeue", "--all", "--noheader", "--format=%K %k").splitlines() in (
        ["0-2%2 mine", "N/A mine"],
        ["N/A mine", "0-2%2 mine"],
    )
    run("scontrol", "release", f"{first['array_job']},{second['merge_job']}")
    wait_until((scene.parents[1] / "frame.png").exists)
    drain()


@pytest.mark.parametrize("shards", [1, 2])
def test_frames_span_several_arrays_and_only_a_lost_one_is_redone(slurm, halflight, scene, tmp_path, shards):
    flags = [scene, "--size", "32x24", "--samples", 2, "--turntable", 8, "--frames", "3-6"]
    farm = ["farm", *flags, "--shards", shards, "--throttle", 2, "-o", "f_##.png", "-o", "turn.gif"]
    first = halflight(*farm)
    drain()
    assert len(first["array_jobs"]) == 2 and first["submitted"] == list(range(3 * shards, 7 * shards))

    lost_file = tmp_path / "f_05.png" if shards == 1 else next(Path(first["folder"]).glob("5/*-0-of-2.exr"))
    lost_file.unlink()
    (tmp_path / "turn.gif").unlink()
    assert halflight(*farm)["submitted"] == [5 * shards]
    drain()
    halflight("render", *flags, "-o", "whole.gif")
    assert (tmp_path / "turn.gif").read_bytes() == (tmp_path / "whole.gif").read_bytes()
    assert len(list(tmp_path.glob("f_0[3-6].png"))) == 4


@pytest.mark.parametrize("shards", [1, 2])
def test_a_dataset_is_the_same_as_from_one_machine(slurm, halflight, scene, tmp_path, shards):
    flags = [scene, "--size", "32x24", "--samples", 2, "--views", 2, "--layers", "depth"]
    farm = ["farm", *flags, "--shards", shards, "--work", "work", "-o", "a/#.png", "-o", "a/#.depth.png"]
    halflight(*farm)
    drain()
    halflight("render", *flags, "-o", "b/#.png", "-o", "b/#.depth.png")
    for name in ("1.png", "1.depth.png", "transforms.json", "sparse/0/images.txt"):
        # The stamps before a PNG's pixels differ if it was merged.
        found, expected = ((tmp_path / folder / name).read_bytes().split(b"IDAT")[-1] for folder in "ab")
        assert found == expected, name


def mock_slurm(answers, folder, monkeypatch):
    """Replaces Slurm's programs by scripts, which log each call to the file `calls` and then run their answer."""
    for name, answer in answers.items():
        (folder / name).write_text(f'#!/bin/sh\necho "{name} $*" >> calls\n{answer}\n')
        (folder / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{folder}:{os.environ['PATH']}")


def test_jobs_on_another_cluster_are_found_and_waited_for_there(halflight, scene, tmp_path, monkeypatch):
    """Several clusters need an accounting database, so here Slurm's commands are scripts that answer as it would."""
    folder = halflight("farm", scene, "--shards", 2, "-o", "a.png", "--print")["folder"]
    (tmp_path / "queue").write_text(f"CLUSTER: near\nCLUSTER: far\n<halflight>7 0 R {folder}/render.sh<halflight>\n")
    mock_slurm({"sbatch": "echo '7;far'", "squeue": "cat queue", "scontrol": "", "scancel": ""}, tmp_path, monkeypatch)
    farm = ["farm", scene, "--shards", 2, "-o", "a.png", "--", "-M", "near,far"]
    assert [halflight(*farm)["submitted"] for _ in range(2)] == [[0, 1], [1]]
    calls = [line for line in (tmp_path / "calls").read_text().splitlines() if not line.startswith("scontrol")]
    assert [line.split("--clusters=")[1].split()[0] for line in calls] == ["near,far", "far", "near,far", "far", "far"]


@pytest.fixture
def two_clusters(tmp_path, monkeypatch):
    """Scripts for Slurm's commands. Jobs go to `far`, whose arrays are the smaller, and only its queue has them."""
    answers = {
        "sbatch": "echo '7;far'",
        "squeue": 'case "$1" in --clusters=all) echo "CLUSTER: near";; esac\n'
        'case "$1" in --clusters=*far | --clusters=all) echo "CLUSTER: far"; cat queue;; esac',
        "scontrol": 'case "$1" in --clusters=far) echo "MaxArraySize = 2";; --clusters=near) ;; *) exit 1;; esac',
        "scancel": "",
    }
    mock_slurm(answers, tmp_path, monkeypatch)
    (tmp_path / "queue").write_text("")


@pytest.mark.parametrize("variable", ["SBATCH_CLUSTERS", "SLURM_CLUSTERS", None])
def test_a_rerun_finds_the_cluster_that_sbatch_named(two_clusters, halflight, scene, tmp_path, monkeypatch, variable):
    if variable:
        monkeypatch.setenv(variable, "near,far")
    farm = ["farm", scene, "--shards", 2, "-o", "a.png"]
    folder = halflight(*farm)["folder"]
    assert "--clusters=far" in (tmp_path / "calls").read_text().splitlines()[-1]
    tasks = (f"<halflight>7 {task} PD {folder}/render.sh<halflight>\n" for task in range(2))
    (tmp_path / "queue").write_text("".join(tasks))
    assert halflight(*farm)["submitted"] == []
    if variable:
        monkeypatch.delenv(variable)
        assert halflight(*farm)["submitted"] == []


@pytest.mark.parametrize("clusters", ["near,far", "all"])
def test_printed_arrays_fit_every_cluster_and_take_turns(two_clusters, halflight, scene, clusters):
    jobs = halflight("farm", scene, "--shards", 5, "--throttle", 1, "-o", "a.png", "--print", "--", "-M", clusters)
    assert "--array=0-1%1" in jobs["render"]["sbatch"]
    assert "--dependency=afterany:ARRAY_JOB" in jobs["render-2"]["sbatch"]
    assert "--dependency=afterany:ARRAY_JOB_2" in jobs["render-4"]["sbatch"]
    assert "--dependency=afterok:ARRAY_JOB,afterok:ARRAY_JOB_2,afterok:ARRAY_JOB_3" in jobs["merge"]["sbatch"]


def openjd(*words):
    """Runs a job template, which must succeed, and returns its log."""
    program = Path(sys.executable).with_name("openjd")
    done = subprocess.run([program, "run", *words], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_the_open_job_description_runs_in_any_folder_and_redoes_nothing(halflight, scene, tmp_path):
    output = scene.with_name("frame.png")
    flags = [scene, "--size", "64x48", "--set", "objects.1.name='{{Task.Param.Shard}}'"]
    halflight("farm", *flags, "--shards", 3, "-o", output, "--openjd", "job.json")
    job = [tmp_path / "job.json", "--job-param", f"Shards={tmp_path}/new/shards"]
    assert "openjd_progress: 100" in openjd(*job)
    halflight("render", *flags, "-o", "whole.png")
    assert output.read_bytes() == (tmp_path / "whole.png").read_bytes()
    assert openjd(*job).count("is finished") == 3


def test_a_worker_maps_the_paths_of_frames(halflight, scenes, tmp_path):
    (tmp_path / "desk").mkdir()
    flags = ["--size", "32x24", "--turntable", 3]
    scene = shutil.copy(scenes / "starter.toml", tmp_path / "desk")
    halflight("farm", scene, *flags, "-o", "desk/f_#.png", "-o", "desk/turn.gif", "--openjd", "job.json")
    (tmp_path / "desk").rename(tmp_path / "worker")
    rule = {"source_path_format": "POSIX", "source_path": f"{tmp_path}/desk", "destination_path": f"{tmp_path}/worker"}
    rules = json.dumps({"version": "pathmapping-1.0", "path_mapping_rules": [rule]})
    openjd(tmp_path / "job.json", "--path-mapping-rules", rules)
    halflight("render", "worker/starter.toml", *flags, "-o", "whole.gif")
    assert (tmp_path / "worker/turn.gif").read_bytes() == (tmp_path / "whole.gif").read_bytes()
    assert (tmp_path / "worker/f_2.png").exists() and not (tmp_path / "desk").exists()
