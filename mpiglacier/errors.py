"""The ways a command ends other than by finishing. Each is shown as one message."""


class MpiglacierError(Exception):
    """A fault that the message explains in full, so that no traceback is needed."""

    exit_status = 1
    known_to_all = False  # whether every rank has been told of it


class InputError(MpiglacierError):
    """Bad usage or input. The message names the file, the place and the cause."""

    exit_status = 2


class RunError(MpiglacierError):
    """The input was sound, but the work could not be finished."""


class Stopped(MpiglacierError):
    """The run was asked to stop early, and can be resumed."""

    exit_status = 75


class Interrupted(Stopped):
    """Work that keeps no checkpoint was asked to stop."""

    exit_status = 130
