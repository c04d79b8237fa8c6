"""How a stage hands out independent pieces of work, without knowing who will run them."""

from collections.abc import Callable, Iterable
from typing import Any, Protocol, TypeVar

Result = TypeVar("Result")


class Spread(Protocol):
    """Calls a function on each tuple of arguments, perhaps on other threads or machines.

    The function is defined at the top of a module, changes none of its arguments, opens no file
    and does not itself spread. It may be called twice, if a worker is lost. Arguments and results
    can be pickled. An object that is an argument of several calls is sent once.
    """

    def __call__(
        self,
        stage: str,
        function: Callable[..., Result],
        argument_tuples: Iterable[tuple[Any, ...]],
    ) -> list[Result]:
        """The results, in the order of the arguments. `stage` names the work in progress bars."""


def serially(
    stage: str, function: Callable[..., Result], argument_tuples: Iterable[tuple[Any, ...]]
) -> list[Result]:
    """The `Spread` that makes each call in turn, on this thread."""
    return [function(*arguments) for arguments in argument_tuples]
