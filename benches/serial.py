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

RATE = 2000
# A thread that looks for a job does no work.
IDLE = re.compile(r"sched|yield|futex|crossbeam|find_work|wait_until_cold|Sleep|syscall|update_curr|pick_")
# Serial samples that are further apart, in seconds, belong to different stretches.
GAP = 0.004


class Sample(NamedTuple):
    time: float
    thread: str
    function: str


def record(command: list[str]) -> list[Sample]:
    with tempfile.TemporaryDirectory() as folder:
        data = f"{folder}/perf.data"
        subprocess.run(["perf", "record", "-q", "-e", "cpu-clock", "-F", str(RATE), "-o", data, *command], check=True)
        text = subprocess.check_output(["perf", "script", "-i", data, "-F", "tid,time,ip,sym"], text=True)
    rows = (line.split(maxsplit=3) for line in text.splitlines())
    samples = (Sample(float(row[1].rstrip(":")), row[0], row[3]) for row in rows if len(row) == 4)
    return sorted(sample for sample in samples if not IDLE.search(sample.function))


def main() -> None:
    samples = record(sys.argv[1:])
    stretches: list[list[Sample]] = []
    for number, sample in enumerate(samples):
        near = samples[max(number - 4, 0) : number + 5]
        if all(other.thread == sample.thread or abs(other.time - sample.time) > 1.5 / RATE for other in near):
            if not stretches or sample.time - stretches[-1][-1].time > GAP:
                stretches.append([])
            stretches[-1].append(sample)
    print(f"{'from s':>7}{'ms':>7}{'share':>8}  mostly")
    for stretch in (own for own in stretches if len(own) >= 0.003 * RATE):
        common = collections.Counter(sample.function[-60:] for sample in stretch).most_common(4)
        names = ", ".join(f"{name} {1000 * count // RATE}" for name, count in common)
        start, share = stretch[0].time - samples[0].time, len(stretch) / len(samples)
        print(f"{start:7.2f}{1000 * len(stretch) / RATE:7.0f}{share:8.2%}  {names}")
    serial = sum(map(len, stretches))
    print(f"serial: {serial / RATE:.3f} s of {len(samples) / RATE:.1f} s of work, {serial / len(samples):.2%}")


if __name__ == "__main__":
    main()
