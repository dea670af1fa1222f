#!/usr/bin/env python3
"""Finds the stretches of a command in which only one thread works. It needs Linux's perf, and an idle machine.

python3 benches/serial.py target/release/halflight render model.ply --size 1920x1080 --samples 64 -o a.png
"""

import collections
import re
import subprocess
import sys
import tempfile
from typing import NamedTuple

SAMPLES_PER_SECOND = 2000
# The functions in which a thread only looks for a job, and does no work.
IDLE = re.compile(r"sched|yield|futex|crossbeam|find_work|wait_until_cold|Sleep|syscall|update_curr|pick_")
# Serial samples that are further apart than this many seconds belong to different stretches.
GAP = 0.004
# Stretches that are shorter than this many seconds are counted, but not listed.
SHORTEST_LISTED = 0.003


class Sample(NamedTuple):
    time: float
    thread: str
    function: str


def record(command: list[str]) -> list[Sample]:
    """Runs a command under perf, and returns the samples in which a thread was working, in the order of time."""
    with tempfile.TemporaryDirectory() as folder:
        data = f"{folder}/perf.data"
        perf = ["perf", "record", "-q", "-e", "cpu-clock", "-F", str(SAMPLES_PER_SECOND)]
        subprocess.run([*perf, "-o", data, *command], check=True)
        text = subprocess.check_output(["perf", "script", "-i", data, "-F", "tid,time,ip,sym"], text=True)
    rows = (line.split(maxsplit=3) for line in text.splitlines())
    samples = (Sample(float(row[1].rstrip(":")), row[0], row[3]) for row in rows if len(row) == 4)
    return sorted(sample for sample in samples if not IDLE.search(sample.function))


def is_serial(samples: list[Sample], index: int) -> bool:
    """Whether no other thread was working at the time of a sample."""
    sample = samples[index]
    neighbors = samples[max(index - 4, 0) : index + 5]
    simultaneous = [neighbor for neighbor in neighbors if abs(neighbor.time - sample.time) <= 1.5 / SAMPLES_PER_SECOND]
    return all(neighbor.thread == sample.thread for neighbor in simultaneous)


def serial_stretches(samples: list[Sample]) -> list[list[Sample]]:
    stretches: list[list[Sample]] = []
    for index, sample in enumerate(samples):
        if not is_serial(samples, index):
            continue
        if not stretches or sample.time - stretches[-1][-1].time > GAP:
            stretches.append([])
        stretches[-1].append(sample)
    return stretches


def main() -> None:
    samples = record(sys.argv[1:])
    stretches = serial_stretches(samples)

    print(f"{'from s':>7}{'ms':>7}{'share':>8}  mostly")
    for stretch in stretches:
        seconds = len(stretch) / SAMPLES_PER_SECOND
        if seconds < SHORTEST_LISTED:
            continue
        common = collections.Counter(sample.function[-60:] for sample in stretch).most_common(4)
        names = ", ".join(f"{name} {1000 * count // SAMPLES_PER_SECOND}" for name, count in common)
        start = stretch[0].time - samples[0].time
        print(f"{start:7.2f}{1000 * seconds:7.0f}{len(stretch) / len(samples):8.2%}  {names}")

    serial_seconds = sum(map(len, stretches)) / SAMPLES_PER_SECOND
    work_seconds = len(samples) / SAMPLES_PER_SECOND
    print(f"serial: {serial_seconds:.3f} s of {work_seconds:.1f} s of work, {serial_seconds / work_seconds:.2%}")


if __name__ == "__main__":
    main()
