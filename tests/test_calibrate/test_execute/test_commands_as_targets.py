"""irace's target-runner protocol and parameter files."""

import json
import sys

import pytest

import calibrate
from calibrate import Study
from calibrate.define.irace.parameters import read_parameters
from calibrate.execute.commands import CommandTarget
from calibrate.execute.pool import Pool
from calibrate.execute.sandbox import Job
from calibrate.execute.targets import Trial
from calibrate.store.records import RunKey
from designs import Choice, Factor

RUNNER = """
import json, sys
with open("calls.jsonl", "a") as log:
    print(json.dumps(sys.argv[1:]), file=log)
print("warming up")
print(float(sys.argv[6]) * 1e6, 0.25)
"""
PARAMETERS = """
# name   switch        type   values
tiny     "--tiny "     r,log  (1e-9, 1e-3)  # a comment
ants     "--ants="     i      (5, 100)
mode     "--"          c      (as, "mm#as")
level    "-l "         o      (low, mid, high)
quiet    ""            c      ("-q")
"""


def test_a_runner_gets_iraces_arguments_as_a_list(tmp_path):
    (tmp_path / "runner.py").write_text(RUNNER)
    (instance := tmp_path / "a b; touch x.txt").write_text("")
    study = Study(
        [sys.executable, "-S", "runner.py"],
        [Factor("tiny", 1e-9, 1e-3, log=True)],
        [instance],
        fixed={"note": "$(a b)"},
        replicates=1,
        folder=tmp_path,
    )
    runs = calibrate.run(study, progress=False).runs
    calls = [json.loads(line) for line in (tmp_path / "calls.jsonl").read_text().splitlines()]
    low = runs[runs.tiny == 1e-9].iloc[0]
    assert [str(low.point), "1", str(low.seed), str(instance), "--tiny", "0.000000001", "--note", "$(a b)"] in calls
    assert (low.cost, low.effort) == (pytest.approx(1e-3), 0.25)


def test_a_parameter_file_gives_factors_and_switches(tmp_path):
    (tmp_path / "parameters.txt").write_text(PARAMETERS)
    read = read_parameters(tmp_path / "parameters.txt")
    factors, fixed, switches = read.factors, read.fixed, read.switches
    assert factors == [
        Factor("tiny", 1e-9, 1e-3, log=True),
        Factor("ants", 5, 100, integer=True),
        Choice("mode", ["as", "mm#as"]),
        Choice("level", ["low", "mid", "high"], ordered=True),
    ]
    trial = Trial(
        RunKey("design", 7, "i", 1), 99, {"tiny": 0.5, "ants": 6, "mode": "as", "level": "mid", **fixed}, "i.txt", 2
    )
    assert (
        " ".join(CommandTarget(("run",), switches).arguments(trial))
        == "run 7 2 99 i.txt --tiny 0.5 --ants=6 --as -l mid -q"
    )


def test_a_parameter_file_brings_conditions_ranges_and_forbidden_settings(tmp_path):
    extra = 'q0 "--q0 " r (0, 1) | mode == "as"\nrank "-r " i (1, "ants")\n[forbidden]\nants > 50 & tiny > 0.1'
    (tmp_path / "parameters.txt").write_text(PARAMETERS + extra + "\n[global]\ndigits = 2")
    read = read_parameters(tmp_path / "parameters.txt")
    assert read.factors[-2:] == [Factor("q0", 0, 1, when='mode == "as"'), Factor("rank", 1, "ants", integer=True)]
    assert (read.forbidden, read.digits) == (["ants > 50 & tiny > 0.1"], 2)


@pytest.mark.parametrize(
    ("script", "status", "words"),
    [
        (
            "import sys; print(1); sys.exit('out of memory')",
            "exit",
            "out of memory\n1\nthe command exited with status 1",
        ),
        ("print('done')", "unreadable", "done"),
        ("print('Inf')", "non-finite", "inf"),
        ("import sys, time; print('slow', file=sys.stderr, flush=True); time.sleep(600)", "timeout", "slow"),
    ],
)
def test_a_commands_faults(tmp_path, script, status, words):
    outcomes, target = [], CommandTarget((sys.executable, "-S", "-c", script), {})
    pool = Pool(Job.of(target, tmp_path, 3 if status == "timeout" else None), 1)
    pool.run([Trial(RunKey("design", 1, "", 1), 1, {}, "", 1)], lambda _, outcome: outcomes.append(outcome))
    pool.close()
    assert outcomes[0].status == status
    assert words in outcomes[0].error
