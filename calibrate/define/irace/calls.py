"""How irace calls a target runner. Workers import this module, so it imports nothing heavy."""

import re
import shlex
import sys
from collections.abc import Mapping
from decimal import Decimal
from typing import Any, NamedTuple

USUAL_LINE = "{configurationID} {instanceID} {seed} {instance} {bound} {targetRunnerArgs}"
PLACES = ("configurationID", "instanceID", "seed", "instance", "bound", "targetRunnerArgs", "targetRunner")


def shell_words(text: str, platform: str = sys.platform) -> list[str]:
    """irace hands its line to a shell. This splits and unquotes as one does, and expands and runs nothing."""
    words = shlex.shlex(text, posix=True)
    words.whitespace_split, words.commenters = True, ""
    if platform == "win32":  # there a backslash parts folders
        words.escape = ""
    try:
        return list(words)
    except ValueError:  # a lone apostrophe
        return text.split()


def spelled(value: Any) -> str:
    """As R's format does it: up to 15 digits, and no exponent."""
    if isinstance(value, float):
        return format(Decimal(f"{value:.15g}"), "f")
    return str(value).lower() if isinstance(value, bool) else str(value)


def switch_words(switches: Mapping[str, str], settings: Mapping[str, Any]) -> list[str]:
    """The settings that have a switch, in the parameter file's order."""
    return shell_words(
        " ".join(switch + spelled(settings[name]) for name, switch in switches.items() if name in settings)
    )


class Call(NamedTuple):
    """What a scenario says about the call, beyond the program."""

    line: str = USUAL_LINE
    runner: str = ""  # for the launcher
    bound: int | None = None
    penalty: int = 1  # a cost that reaches the bound counts as this many bounds
    retries: int = 0
    least_time: float = 0.0
    training: int = 0  # how many instances come before the test instances

    def words(
        self, point: int, instance_number: int, seed: int, instance: str, switches: list[str], bound: float | None
    ) -> list[str]:
        """``instance`` is shell text, since a line of an instance list may carry arguments."""
        is_test = 0 < self.training < instance_number
        number = f"{instance_number - self.training}t" if is_test else instance_number
        limit = spelled(bound or self.bound or "")
        values = point, number, seed, instance, limit, shlex.join(switches), shlex.quote(self.runner)
        places = dict(zip(PLACES, values, strict=True))
        return shell_words(re.sub(r"\{(\w+)\}", lambda match: str(places.get(match[1], match[0])), self.line))
