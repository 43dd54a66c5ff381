"""The manual's examples run, and its links lead somewhere.

A block with a title is a file. A block marked "manual" is slow or needs a cluster: only its options are checked.
"""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import typer
from matplotlib.figure import Figure
from studies import needs_sh

from calibrate.cli import app
from calibrate.report.page import Page

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def name_of(page):
    return page.relative_to(ROOT).with_suffix("").as_posix()


def blocks(page):
    return re.findall(r"^```(\w+) ?(.*)\n((?s:.*?))^```$", page.read_text(encoding="utf-8"), re.MULTILINE)


def has_examples(page):
    return any(language in ("sh", "python") and not mark for language, mark, _ in blocks(page))


@pytest.fixture(scope="module")
def figures_rendered_once():
    """Every figure is plotted. Only the first of each name is also laid out, and rendered as PNG and PDF."""
    render, names = Page.figure, set()

    def figure(page, name, draw, size, **grid):
        if name not in names:
            names.add(name)
            render(page, name, draw, size, **grid)
        else:
            draw(Figure().subplots(squeeze=False, **grid).ravel() if grid else Figure().subplots())

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Page, "figure", figure)
        yield


def output_of(*command):
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, f"{command[-1]}\n{done.stderr[-3000:]}"
    return done.stdout


def run_in_sh(code, cli):
    """The shell splits each `calibrate` line into words. They run in this process, which has imported the libraries."""
    for line in code.replace("\\\n", "").splitlines():
        if line.startswith("calibrate "):
            cli(*output_of("sh", "-ec", f"calibrate() {{ printf '%s\\n' \"$@\"; }}; {line}").splitlines())
        else:
            output_of("sh", "-ec", line)


@pytest.mark.parametrize("page", [page for page in PAGES if has_examples(page)], ids=name_of)
@needs_sh
def test_the_examples_run(page, tmp_path, cli, figures_rendered_once):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    for language, mark, code in blocks(page):
        if title := re.fullmatch('title="(.*)"', mark):
            (tmp_path / title[1]).write_text(code, encoding="utf-8")
        elif not mark:
            assert language in ("sh", "python")
            if language == "sh":
                run_in_sh(code, cli)
            else:
                output_of(sys.executable, "-c", code)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_options_that_a_page_names_exist(page):
    commands = typer.main.get_command(app).commands
    for name, rest in re.findall(r"(?<![-\w])calibrate (\w+)([^`\n&]* --[^`\n&]*)", page.read_text(encoding="utf-8")):
        if name != "COMMAND":
            known = {flag for option in commands[name].params for flag in (*option.opts, *option.secondary_opts)}
            assert set(re.findall(r"--[\w-]+", rest)) <= known


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_to_files_and_headings(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]
