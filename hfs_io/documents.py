"""JSON and TOML, with errors that name the place."""

import json
import tomllib
from pathlib import Path
from typing import Any

from hfs_io.errors import InputError


def parse_json(text: str, path: Path) -> Any:
    """Strict JSON: no repeated key, no NaN."""

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        seen: dict[str, Any] = {}
        for name, value in pairs:
            if name in seen:
                raise ValueError(f"the key {name!r} appears twice in one object; keep one")
            seen[name] = value
        return seen

    def refuse(constant: str) -> None:
        raise ValueError(f"{constant} is not a number that JSON allows")

    try:
        return json.loads(text, object_pairs_hook=unique, parse_constant=refuse)
    except json.JSONDecodeError as error:
        cut = "; the file seems cut off" if error.pos >= len(text.rstrip()) else "; correct the JSON there"
        raise InputError(f"{path}, line {error.lineno}, column {error.colno}: {error.msg}{cut}") from None
    except RecursionError:
        raise InputError(f"{path} is nested hundreds of levels deep; seven are enough") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None


def parse_toml(text: str, path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None
