"""Small studies that several test files use."""

import json
import multiprocessing
import os
import shlex
import sys
import textwrap
import time
from pathlib import Path

import psutil
import pytest
from typer.testing import CliRunner

from calibrate.cli import app, main
from designs import Factor

COMMAND = str(Path(sys.executable).with_name("calibrate"))
needs_sh = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no sh")
needs_signals = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals")
XY = [Factor("x", 0, 1), Factor("y", 0, 1)]
BOWL = "(settings['x'] - 0.3) ** 2 + (settings['y'] - 0.7) ** 2 + random.Random(seed).gauss(0, 0.01)"


def write_study(folder, body=f"return {BOWL}", *, target="", study="", file="solver.py", instances='["a", "b"]'):
    """A study of x and y whose target function has the given body."""
    head = "import os, random, subprocess, sys, time\n\ndef run(settings, instance, seed):\n"
    (folder / file).write_text(head + textwrap.indent(textwrap.dedent(body), "    "))
    (folder / "study.toml").write_text(
        f'[target]\nfunction = "{file}:run"\n{target}\n[instances]\ntrain = {instances}\n'
        f"[factors]\nx = {{ low = 0, high = 1 }}\ny = {{ low = 0, high = 1 }}\n[study]\n{study}\n"
    )
    return folder / "study.toml"


def start_quickly(folder, *words):
    """A `calibrate` command in a process of its own. It is forked from one that has imported the libraries."""
    if sys.platform == "win32":
        context = multiprocessing.get_context("spawn")
    else:
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(["pytest", "calibrate.cli", "calibrate.api", "calibrate.running"])
    process = context.Process(target=_run_command, args=(folder, words), daemon=True)
    process.start()
    return process


def _run_command(folder, words):
    os.chdir(folder)
    sys.argv[1:] = words
    main()


def words_of(line):
    """As a program gets them when the line is pasted."""
    if sys.platform != "win32":
        return shlex.split(line)
    import ctypes

    split, count = ctypes.windll.shell32.CommandLineToArgvW, ctypes.c_int()
    split.restype = ctypes.POINTER(ctypes.c_wchar_p)
    return split(line.strip(), ctypes.byref(count))[: count.value]


def same_runs(one, other):
    return one.runs.drop(columns="seconds").equals(other.runs.drop(columns="seconds"))


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.005)


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def command(*words, status=0):
    done = CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
    assert done.exit_code == status, done.stderr
    return done


def offered(*words):
    """The answer to each command that an ambiguous table offers."""
    lines = command(*words, "--json", status=2).stderr.splitlines()
    return [json.loads(command(*words_of(line)[1:]).stdout) for line in lines if line.startswith("  calibrate")]
