"""The exception for bad input. Users know it as `ga.InputError`."""


class InputError(ValueError):
    """A file, instance, order or setting that cannot be used. The message names the cause."""
