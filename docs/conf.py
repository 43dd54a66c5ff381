"""The manual as a site that builds offline: sphinx-build docs build/site

The pages are plain Markdown, so that they also read well in the repository. What only the site has is added here.
"""

import importlib
import re
import shutil
from pathlib import Path

import typer

from calibrate.cli import app as commands

DOCS = Path(__file__).parent
PACKAGES = ("calibrate", "designs", "analysis", "ga")
FIRST = ("Study", "run", "Result", "load", "ask", "tell", "Factor", "Choice", "analyze")  # what most users need

project = html_title = "hfs-calibrate"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_static_path = ["site.css"]
html_css_files = ["site.css"]
html_show_copyright = html_show_sourcelink = html_copy_source = False
highlight_language = "text"
myst_heading_anchors = 3
nb_execution_mode = "off"  # the notebooks are stored with their outputs, and the tests run them
autodoc_member_order = "bysource"
autodoc_typehints = "none"
default_role = "code"


def command_pages():
    group = typer.main.get_command(commands)
    for name, command in group.commands.items():
        context = command.context_class(command, info_name=f"calibrate {name}", terminal_width=88)
        yield f"## {name}\n\n```text\n{command.get_help(context)}\n```\n"


def api_pages():
    for package in PACKAGES:
        yield f"## {package}\n"
        module = importlib.import_module(package)
        for name in sorted(module.__all__, key=lambda name: FIRST.index(name) if name in FIRST else len(FIRST)):
            found = getattr(module, name)
            if isinstance(found, type):
                # Only the library makes a class whose docstring has no parameters, so its signature is left out.
                signature = "" if "Parameters" in found.__doc__ else "()"
                yield f"```{{eval-rst}}\n.. autoclass:: {package}.{name}{signature}\n   :members:\n```\n"
            elif callable(found):
                yield f"```{{eval-rst}}\n.. autofunction:: {package}.{name}\n```\n"
            else:
                yield f"`{package}.{name}` is {', '.join(f'`{each}`' for each in found)}.\n"


GENERATED = {"reference/commands": command_pages, "reference/python": api_pages}


def for_the_site(app, page, source):
    """A block's title becomes its caption, and a link to a notebook leads to its page."""
    if page.startswith("examples/"):
        return
    text = re.sub(r'^```(\w+) title="(.*)"$', r"```{code-block} \1\n:caption: \2\n", source[0], flags=re.MULTILINE)
    text = re.sub(r"^(```\w+) manual$", r"\1", text, flags=re.MULTILINE)
    text = text.replace("```{code-block} csv", "```{code-block} text").replace("../../notebooks/", "../examples/")
    source[0] = "\n".join([text, *GENERATED.get(page, list)()])


def without_types(app, what, name, found, options, lines):
    """Napoleon would take the words before a property's first colon for its type."""
    if what == "property" and lines:
        lines[0] = lines[0].replace(": ", "\N{RATIO} ")


def setup(app):
    app.connect("autodoc-process-docstring", without_types, priority=0)
    shutil.rmtree(DOCS / "examples", ignore_errors=True)
    shutil.copytree(DOCS.parent / "notebooks", DOCS / "examples", ignore=shutil.ignore_patterns("*.py", ".*", "_*"))
    app.connect("source-read", for_the_site)
