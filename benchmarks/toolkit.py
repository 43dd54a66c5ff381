"""The time and memory of everything around the engine: python benchmarks/toolkit.py

Run it with nothing else running. It needs Linux or macOS.
"""

import functools
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
import psutil
from common import processor, timed

import calibrate
import ga
from calibrate.execute.pool import Pool
from designs import Factor

COMMAND = Path(sys.executable).with_name("calibrate")


class Watch:
    """While active: the time spent making runs, and the most memory of this process and of any child."""

    def __enter__(self) -> "Watch":
        self.running, self.own, self.child, self._active, self._run = 0.0, 0.0, 0.0, True, Pool.run

        def run(pool: Pool, trials: list, finished: object) -> None:
            seconds, _ = timed(lambda: self._run(pool, trials, finished))
            self.running += seconds * (len(trials) > 1)  # the first, single run holds the worker's start

        Pool.run = run
        threading.Thread(target=self._sample, daemon=True).start()
        return self

    def _sample(self) -> None:
        while self._active:
            try:
                self.own = max(self.own, psutil.Process().memory_info().rss / 1e6)
                self.child = max([self.child, *(each.memory_info().rss / 1e6 for each in psutil.Process().children())])
            except psutil.Error:
                pass
            time.sleep(0.2)

    def __exit__(self, *_: object) -> None:
        self._active, Pool.run = False, self._run


def commands() -> None:
    for words in (["--help"], ["solve", "SSD10_P13_20x5_01"]):
        call = functools.partial(subprocess.run, [COMMAND, *words], check=True, capture_output=True)
        print(f"calibrate {' '.join(words)}: {np.median([timed(call)[0] for _ in range(5)]):.2f} s")


def reading(folder: Path) -> None:
    instance = ga.Recipe(name="large", sizes=((500, 20),), machines=(1, 1), setups=(1, 124))[0]
    with (folder / "large.txt").open("w") as file:
        for block in ([[500], [20]], instance.processing.T, *instance.setups):
            np.savetxt(file, block, "%d", "\t")
    ga.write(instance, folder / "large.json")
    for name in ("large.txt", "large.json"):
        print(f"Reading 500x20 with setups from {name}: {timed(functools.partial(ga.read, folder / name))[0]:.2f} s")


def overhead(folder: Path) -> None:
    for runs in (7_000, 70_000):
        study = calibrate.Study(lambda s, _, seed: s["x"] + seed % 7, [Factor("x", 0, 1)], replicates=runs // 9)
        with Watch() as watch:
            seconds, result = timed(functools.partial(calibrate.run, study, folder / str(runs), progress=False))
        each = 1000 * watch.running / len(result.runs)
        print(f"{runs:,} instant runs: {each:.2f} ms a run; {seconds:.1f} s with the report; {watch.own:.0f} MB")


def scaling(folder: Path) -> None:
    study = calibrate.Study(
        instances=["SSD10_P13_50x10_01", "SSD10_P13_100x10_01", "SSD10_P13_200x10_01"], replicates=1
    )
    seconds = {}
    for workers in (1, 2):
        with Watch() as watch:
            calibrate.run(study, folder / f"workers{workers}", workers=workers, progress=False)
        seconds[workers] = watch.running
        runs = list(calibrate.load(folder / f"workers{workers}")._record.runs.values())
        share = 1 - sum(run.outcome.seconds for run in runs[1:]) / watch.running / workers
        print(f"AG_M on {workers}: {watch.running:.1f} s, {share:.1%} outside the algorithm; {watch.child:.0f} MB each")
    print(f"Two workers against one: {seconds[1] / seconds[2]:.2f} times")
    report = functools.partial(
        subprocess.run, [COMMAND, "report", folder / "workers2"], check=True, capture_output=True
    )
    print(f"calibrate report on these 62 points: {np.median([timed(report)[0] for _ in range(5)]):.1f} s")


def main() -> None:
    print(processor())
    commands()
    with tempfile.TemporaryDirectory() as folder:
        for part in (overhead, reading, scaling):
            part(Path(folder))


if __name__ == "__main__":
    main()
