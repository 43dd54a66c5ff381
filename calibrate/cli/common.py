"""Parsing, output and error handling that the commands share."""

import functools
import json
import sys
import warnings
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import typer

from calibrate.errors import STOPPED, StudyError
from hfs_io.errors import AmbiguousTable, UserError
from hfs_io.shell import command_line, keep_all_letters


def emit(as_json: bool, data: Callable[[], Any], text: Callable[[], str]) -> None:
    print(json.dumps(data(), allow_nan=False) if as_json else text())


def show(answer: Any, out: Path | None, as_json: bool, verbose: bool) -> None:
    """A study, an analysis or a comparison, and where its report is."""
    end = f"Report: {out / 'report.html'}" if out else ""
    if not (out or verbose) and getattr(answer, "finished", True):
        end = "--verbose prints more, and --out DIR writes a report."
    text = getattr(answer, "_in_full", answer.__str__) if verbose else answer._in_brief
    emit(as_json, answer.to_dict, lambda: f"{text()}\n\n{end}".rstrip())


def tell(lines: Iterable[str]) -> None:
    for line in lines:
        print(line, file=sys.stderr)


def pair(text: str, option: str, kind: Callable[[str], Any], separator: str = ":") -> tuple[Any, Any]:
    try:
        one, other = map(kind, text.lower().split(separator))
    except ValueError:
        raise StudyError(f"{option} {text!r} must be two numbers, such as 20{separator}50") from None
    return one, other


def check_table_name(path: Path, what: str) -> None:
    if path.suffix.lower() in (".xls", ".ods"):
        raise StudyError(f"{path}: a {what} is written as .csv or .xlsx")


def columns_by_role(given: Sequence[str]) -> dict[str, str]:
    if faulty := [text for text in given if "=" not in text]:
        raise StudyError(f"--column {faulty[0]!r} must be a role and a column's name, such as job=Order")
    return {role.strip().lower(): name.strip() for role, _, name in (text.partition("=") for text in given)}


def typed_options(context: typer.Context, names: Iterable[str]) -> list[str]:
    """The words of these parameters, where the running command was given them."""
    parameters, words = {each.name: each for each in context.command.params}, []
    for name in names:
        each, value = parameters[name], context.params[name]
        if each.param_type_name == "argument":
            words.append(str(value))
        elif isinstance(value, bool) and value != each.default:
            words += (each.opts if value else each.secondary_opts)[:1]
        elif value is not None and value != each.default:
            for one in value if isinstance(value, list | tuple) else [value]:
                words += [each.opts[0], str(one)]
    return words


def typed_words(context: typer.Context) -> list[str]:
    """The command that is running."""
    names = [str(each.name) for each in context.command.params]
    return ["calibrate", str(context.info_name), *typed_options(context, names)]


def _message(error: Exception, context: typer.Context | None) -> str:
    """For an ambiguous table, with the user's whole command again for each reading."""
    if not (context and isinstance(error, AmbiguousTable)):
        return str(error)
    lines = [f"{error.question}. Choose one:"]
    for flags, meaning, _ in error.alternatives:
        lines += [f"For {meaning}:"] if meaning else []
        lines.append(f"  {command_line([*typed_words(context), *flags])}")
    return "\n".join(lines)


def reporting_errors(command: Callable[..., None]) -> Callable[..., None]:
    """Bad input ends with its message and status 2, not with a traceback."""

    @functools.wraps(command)
    def guarded(**options: Any) -> None:
        keep_all_letters()
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: print(f"Warning: {message}", file=sys.stderr)
            try:
                command(**options)
            except KeyboardInterrupt:
                print(STOPPED, file=sys.stderr)
                raise typer.Exit(130) from None
            except MemoryError:
                print("Error: this machine has too little memory for this input", file=sys.stderr)
                raise typer.Exit(2) from None
            except BrokenPipeError:
                raise
            except (UserError, OSError) as error:
                print(f"Error: {_message(error, options.get('context'))}", file=sys.stderr)
                raise typer.Exit(2) from None

    return guarded
