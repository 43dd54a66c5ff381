"""The tuners. Each gets a scenario and a seed, and returns the settings that it recommends."""

import random
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scenarios import TRAIN, Scenario

from calibrate import Result, Study
from calibrate.execution.pool import Finished
from calibrate.prepare import prepare
from calibrate.result import STRATEGIES
from calibrate.session import RunOptions, Session
from calibrate.store import Record, Store
from calibrate.targets import Runner, Trial
from designs import Choice

RUNS_PER_TRIAL = 10  # for Optuna and random search; on the development scenarios Optuna did worse with 5


class InProcess:
    """Runs in this process, as the peers do, so that the runs can be counted and timed."""

    workers = 1

    def __init__(self, runner: Runner) -> None:
        self.runner = runner

    def run(self, trials: Sequence[Trial], finished: Finished) -> None:
        for trial in trials:
            finished(trial, self.runner(trial))

    def close(self) -> None:
        pass


def _ours(scenario: Scenario, seed: int, strategy: str) -> dict[str, Any]:
    study = Study(
        scenario.run, scenario.factors, TRAIN, seed=seed, budget=scenario.budget, strategy=strategy, response="raw"
    )
    for count in range(len(TRAIN), 0, -1):  # the paper's method runs every point on every instance: as many as fit
        definition, target, sources, _ = prepare(Study(**vars(study) | {"instances": TRAIN[:count]}))
        try:
            STRATEGIES[strategy].check(definition)
            break
        except ValueError:
            continue
    store = Store(None, Record())
    store.put("definition", definition.to_json())
    session = Session(store, InProcess(target.load()), sources, RunOptions(progress=False))
    STRATEGIES[strategy].conduct(session, definition)
    session.finish()
    return Result(store.record).settings


def sequential(scenario: Scenario, seed: int) -> dict[str, Any]:
    return _ours(scenario, seed, "sequential")


def paper(scenario: Scenario, seed: int) -> dict[str, Any]:
    return _ours(scenario, seed, "design")


def _optuna(scenario: Scenario, seed: int, sampler: str) -> dict[str, Any]:
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    draws = random.Random(seed)
    instances = draws.sample(TRAIN, RUNS_PER_TRIAL)  # the same for every trial, so that trials compare fairly

    def objective(trial: Any) -> float:
        for each in scenario.factors:
            if isinstance(each, Choice):
                trial.suggest_categorical(each.name, each.levels)
            else:
                (trial.suggest_int if each.integer else trial.suggest_float)(
                    each.name, each.low, each.high, log=each.log
                )
        return float(np.mean([scenario.run(trial.params, name, draws.getrandbits(31)) for name in instances]))

    study = optuna.create_study(sampler=getattr(optuna.samplers, sampler)(seed=seed))
    study.optimize(objective, n_trials=scenario.budget // RUNS_PER_TRIAL)
    return dict(study.best_params)


def tpe(scenario: Scenario, seed: int) -> dict[str, Any]:
    return _optuna(scenario, seed, "TPESampler")


def random_search(scenario: Scenario, seed: int) -> dict[str, Any]:
    return _optuna(scenario, seed, "RandomSampler")


def irace(scenario: Scenario, seed: int) -> dict[str, Any]:
    """irace with its default settings. It asks for each run over a pipe."""
    lines, kinds = [], {}
    for each in scenario.factors:
        if isinstance(each, Choice):
            kinds[each.name], kind, domain = str, "c", ", ".join(each.levels)
        else:
            kinds[each.name] = int if each.integer else float
            kind, domain = "ri"[each.integer] + ",log" * each.log, f"{each.low:f}, {each.high:f}"
        lines.append(f'{each.name} "" {kind} ({domain})')
    script = Path(__file__).with_name("irace.R").resolve()
    command = ["Rscript", str(script), "\n".join(lines), str(scenario.budget), str(seed + 1), *TRAIN]
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, cwd=folder) as process,
    ):
        for line in process.stdout:
            if line.startswith("@"):
                what, instance, run_seed, *values = line.split()
                settings = {name: kind(value) for (name, kind), value in zip(kinds.items(), values, strict=True)}
                if what == "@best":
                    return settings
                print(scenario.run(settings, instance, int(run_seed)), file=process.stdin, flush=True)
    raise RuntimeError("irace gave no answer; it needs Debian's r-cran-irace")


TUNERS = {"sequential": sequential, "paper": paper, "random": random_search, "optuna": tpe, "irace": irace}
