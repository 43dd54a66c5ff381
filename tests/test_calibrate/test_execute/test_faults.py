"""Targets that fail, and studies that are killed."""

import json
import os
import random
import shutil
import signal
import subprocess
import sys

import pytest
from studies import BOWL, COMMAND, XY, is_gone, needs_signals, same_runs, start_quickly, wait_until, write_study

import calibrate
from calibrate import Study, StudyError
from calibrate.store.database import read_record

pytestmark = pytest.mark.usefixtures("no_figures")

FAULTS = f"""
corner = settings["x"], settings["y"], instance
if corner == (1, 0, "a"): raise KeyError("no such key")
if corner == (1, 0, "b"): sys.exit(3)
if corner == (1, 1, "a"): return float("nan")
if corner == (1, 1, "b"): return "soon"
if corner == (0, 0, "a"):
    print("last words", file=sys.stderr)
    os.abort()
if corner == (0, 0, "b"):
    sleep = [sys.executable, "-S", "-c", "import time; time.sleep(600)"]
    children = [subprocess.Popen(sleep, start_new_session=own).pid for own in (False, True)]
    open("children", "w").write(" ".join(map(str, children)))
    while True: print("flood" * 1000)
return {BOWL}
"""


def test_every_fault_is_stored_and_the_study_goes_on(tmp_path):
    study = write_study(tmp_path, FAULTS, target="timeout = 3", study="replicates = 1")
    result = calibrate.run(study, tmp_path / "out")
    failed = result.runs[(result.runs.status != "ok") & (result.runs.stage == "design")].set_index(
        ["x", "y", "instance"]
    )
    expected = {
        (1, 0, "a"): ("error", "KeyError: 'no such key'"),
        (1, 0, "b"): ("error", "SystemExit: 3"),
        (1, 1, "a"): ("non-finite", "nan"),
        (1, 1, "b"): ("unreadable", "'soon'"),
        (0, 0, "a"): ("crash", "last words"),
        (0, 0, "b"): ("timeout", "flood"),
    }
    assert failed.status.to_dict() == {corner: status for corner, (status, _) in expected.items()}
    assert all(words in failed.error[corner] for corner, (_, words) in expected.items())
    assert failed.error.str.len().max() <= 2000
    assert failed.counted_as.min() > result.runs.response.max()
    wait_until(lambda: all(is_gone(int(pid)) for pid in (tmp_path / "children").read_text().split()))
    assert "no such key" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")

    write_study(tmp_path, f"open('calls', 'a').write('.')\nreturn {BOWL}", target="timeout = 3", study="replicates = 1")
    mended = calibrate.run(study, tmp_path / "out", retry_failed=True)
    assert (mended.runs[mended.runs.stage == "design"].status == "ok").all()
    assert (
        len((tmp_path / "calls").read_text())
        == len(mended.runs) - len(result.runs) + (result.runs.status != "ok").sum()
    )
    assert mended.settings == pytest.approx({"x": 0.3, "y": 0.7}, abs=0.05)


@pytest.mark.parametrize("budget", [None, 200])
def test_crashing_on_the_hard_instance_cannot_win(budget):
    def target(settings, instance, seed):
        if instance == "hard" and settings["x"] > 0.7:
            raise MemoryError
        return 100 - settings["x"] * (1 if instance == "hard" else 90)

    study = Study(target, XY[:1], ["hard", *"abcde"], response="raw", budget=budget)
    assert (0.6 if budget else 0.4) < calibrate.run(study, progress=False).settings["x"] <= 0.7


def test_a_broken_target_stops_at_once_and_the_mended_one_starts_afresh(tmp_path):
    with pytest.raises(StudyError, match=r"(?s)first 12 runs.*solver.py.*KeyError: 'z'"):
        calibrate.run(write_study(tmp_path, "return settings['z']"), tmp_path / "out")
    assert (calibrate.run(write_study(tmp_path), tmp_path / "out").runs.status == "ok").all()


def test_a_study_in_which_nearly_everything_fails_stops_early(tmp_path):
    body = "assert not os.path.exists('once'), 'licence expired'\nopen('once', 'w')\nreturn 1"
    with pytest.raises(StudyError, match=r"(?s)49 of 50 runs failed.*licence expired"):
        calibrate.run(write_study(tmp_path, body), tmp_path / "out", workers=1)


LOGGED = f"""
with open("calls", "a") as log:
    print(os.getpid(), settings["x"], settings["y"], seed, file=log)
while os.path.exists("limit") and len(open("calls").readlines()) > int(open("limit").read() or 0):
    time.sleep(0.01)
time.sleep(0.002)
return {BOWL}
"""
RUN = ("run", "study.toml", "--out", "out", "--workers", "2")


def calls(folder):
    return (folder / "calls").read_text().splitlines() if (folder / "calls").exists() else []


def start(folder, **options):
    return subprocess.Popen([COMMAND, *RUN], cwd=folder, **options)


@pytest.mark.parametrize(("study", "kills"), [("", 20), ("budget = 120", 4)])
def test_a_study_killed_at_seeded_moments_ends_as_an_unbroken_one(tmp_path, study, kills):
    path = write_study(tmp_path, LOGGED, study=study)
    unbroken, draws = calibrate.run(path, progress=False), random.Random(7)
    (tmp_path / "calls").unlink()
    stored, out = {}, tmp_path / "out"
    for moment in [*sorted(draws.sample(range(1, len(unbroken.runs)), kills - 1)), "report"]:
        earlier = len(calls(tmp_path))
        goal = None if moment == "report" else earlier + max(1, moment - len(stored))
        (tmp_path / "limit").write_text(str(goal + 2 if goal else 10**6))  # a slow test must not miss its moment
        process = start_quickly(tmp_path, *RUN)
        wait_until(
            lambda goal=goal, process=process: (
                not process.is_alive() or (len(calls(tmp_path)) >= goal if goal else (out / "figures").exists())
            )
        )
        if goal and goal % 2:  # a kill may cost the last moment's quick runs, but none stays behind for longer
            due = len(stored) + len(calls(tmp_path)) - earlier - 2  # less the two under way
            wait_until(lambda due=due: len(read_record(out).runs) >= due)
        process.kill()
        process.join()
        workers = {int(line.split()[0]) for line in calls(tmp_path)[earlier:]}
        wait_until(lambda workers=workers: all(map(is_gone, workers)))
        made = {line.partition(" ")[2] for line in calls(tmp_path)[earlier:]}
        assert not made & {f"{each['x']} {each['y']} {seed}" for _, seed, each, _ in stored.values()}
        before, stored = stored, read_record(out).runs
        assert before.keys() <= stored.keys()
    resumed = calibrate.run(path, out)
    assert same_runs(resumed, unbroken)
    assert (resumed.recommended, resumed.settings) == (unbroken.recommended, unbroken.settings)
    assert not list(out.rglob(".partial-*"))


@needs_signals
def test_a_second_process_is_refused_and_ctrl_c_keeps_the_runs(tmp_path):
    path = write_study(tmp_path, LOGGED)
    (tmp_path / "limit").write_text("10")
    process = start(
        tmp_path, stderr=subprocess.PIPE, text=True, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    )
    wait_until(lambda: len(calls(tmp_path)) >= 12)
    with pytest.raises(StudyError, match="another process"):
        calibrate.run(path, tmp_path / "out")
    process.send_signal(signal.SIGINT)
    assert "the same command continues" in process.communicate()[1]
    assert process.returncode == 130
    unfinished = calibrate.load(tmp_path / "out")
    assert unfinished.runs.status.tolist() == ["ok"] * 10
    with pytest.raises(StudyError, match="not finished"):
        _ = unfinished.verdict
    assert unfinished.to_dict()["confirmed"] is False


@pytest.mark.skipif(os.name == "nt", reason="Windows has no limit on the size of a process's files")
def test_a_full_disk_loses_nothing(tmp_path):
    path = write_study(tmp_path)
    limited = "import resource, calibrate.cli; resource.setrlimit(resource.RLIMIT_FSIZE, (28_000,) * 2)"
    limited += "; calibrate.cli.main()"
    done = subprocess.run(
        [sys.executable, "-B", "-c", limited, "run", path, "--out", "out"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 2
    assert "Is the disk full?" in done.stderr
    assert 0 < len(read_record(tmp_path / "out").runs) < 78
    assert same_runs(calibrate.run(path, tmp_path / "out"), calibrate.run(path))


def test_the_status_of_a_study_while_it_runs_and_when_it_is_finished(tmp_path, cli):
    path = write_study(
        tmp_path, LOGGED.replace("time.sleep(0.002)", "assert seed % 5, 'bad luck'"), study="budget = 60"
    )
    (tmp_path / "limit").write_text("30")
    with start(tmp_path, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            wait_until(lambda: len(calls(tmp_path)) > 30)
            # Quick runs are stored in groups, a moment after they end.
            wait_until(lambda: json.loads(cli("status", "out", "--json").stdout)["runs"] >= 28)
            status = json.loads(cli("status", "out", "--json").stdout)
        finally:
            process.kill()
    assert (status["finished"], status["budgets"], status["best"].keys()) == (
        False,
        {"runs": [status["runs"], 60]},
        {"x", "y"},
    )
    assert (28 <= status["runs"] <= 30, status["error"]) == (True, "AssertionError: bad luck")
    # The workers read this file until they end, and Windows cannot delete a file that is open.
    wait_until(lambda: all(is_gone(int(line.split()[0])) for line in calls(tmp_path)))
    (tmp_path / "limit").unlink()
    result = calibrate.run(path, "out")
    assert f"Recommended:\n  x = {result.settings['x']}" in cli("status", "out").stdout


@needs_signals
def test_after_sigterm_the_study_file_alone_holds_the_runs(tmp_path):
    write_study(tmp_path, LOGGED)
    (tmp_path / "limit").write_text("10")
    process = start(tmp_path, stderr=subprocess.PIPE, text=True)
    wait_until(lambda: len(calls(tmp_path)) >= 12)
    workers = {int(line.split()[0]) for line in calls(tmp_path)}
    for pid in (*workers, process.pid):  # as a batch queue does
        os.kill(pid, signal.SIGTERM)
    assert "the same command continues" in process.communicate()[1]
    assert process.returncode == 143
    (tmp_path / "copy").mkdir()
    shutil.copy(tmp_path / "out" / "study.sqlite", tmp_path / "copy")
    assert calibrate.load(tmp_path / "copy").runs.status.tolist() == ["ok"] * 10
    assert (tmp_path / "copy" / "study.sqlite").read_bytes()[18:20] == b"\1\1"  # 2 would mean a write-ahead log
