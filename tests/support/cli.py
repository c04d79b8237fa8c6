"""Run the command line in this process."""

from typer.testing import CliRunner

from beamhop.cli.app import app


def beamhop(*arguments):
    """The result has `exit_code`, `stdout` and `stderr`. An unexpected exception propagates."""
    return CliRunner().invoke(app, [str(a) for a in arguments], catch_exceptions=False)
