"""The public surface as plain data. At a release, `python surface.py > RELEASE/surface.json` pins it."""

import importlib
import inspect
import json

import typer

PACKAGES = ("calibrate", "designs", "analysis", "ga")
MADE_BY_FUNCTIONS = ("Result", "Comparison", "Analysis")  # their constructors are not public


def _parameters(function):
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def _names():
    for package in map(importlib.import_module, PACKAGES):
        for name in package.__all__:
            thing, path = getattr(package, name), f"{package.__name__}.{name}"
            is_error = inspect.isclass(thing) and issubclass(thing, ValueError)
            yield path, _parameters(thing) if callable(thing) and not is_error and name not in MADE_BY_FUNCTIONS else []
            for member, value in vars(thing).items() if inspect.isclass(thing) else ():
                if not member.startswith("_"):
                    yield f"{path}.{member}", _parameters(value) if inspect.isfunction(value) else []


def surface():
    from calibrate.cli import app

    commands = {
        name: sorted(flag for option in command.params for flag in (*option.opts, *option.secondary_opts))
        for name, command in typer.main.get_command(app).commands.items()
    }
    return {"names": dict(_names()), "commands": commands}


if __name__ == "__main__":
    parts = (
        f'"{part}": {{\n' + ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in found.items()) + "}"
        for part, found in surface().items()
    )
    print("{" + ",\n".join(parts) + "}")
