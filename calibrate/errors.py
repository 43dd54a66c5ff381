"""The package's one exception, and what is said at a stop."""

from hfs_io.errors import StudyError as StudyError

STOPPED = "\nStopped. Any finished runs are kept, and the same command continues."
