"""The package's one exception."""


class AnalysisError(ValueError):
    """Runs or options that cannot give a sound analysis. The message names the cause."""
