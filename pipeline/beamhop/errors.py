"""The exceptions that beamhop raises on purpose."""


class BeamhopError(Exception):
    """Base of them all. The message is written for the user."""


class InputError(BeamhopError, ValueError):
    """A file, setting or argument cannot be used. Names the place, the cause and the remedy."""


class SolverError(BeamhopError, RuntimeError):
    """A numerical solver failed on valid input."""
