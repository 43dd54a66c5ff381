"""The package's one exception."""


class InputError(ValueError):
    """A file, instance, order or setting that cannot be used. The message names the cause."""
