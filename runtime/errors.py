"""The failures that a user can meet, each with its exit status."""


class RunError(Exception):
    """A failure that is reported as a message, without a traceback."""

    exit_status = 1


class InputError(RunError):
    """Bad input, or no usable device. The message names the file, the key and the cure."""

    exit_status = 2


class UnstableError(RunError):
    """The flow became unstable."""

    exit_status = 3
