"""Ctrl-C ends a long command at once, with one line."""

import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

import typer

INTERRUPTED = 130
_GRACE_S = 1.5
_SHOW_CURSOR = "\x1b[?25h\n"


@contextmanager
def interruptible(message: str) -> Iterator[None]:
    """After Ctrl-C the block has a moment to tidy up. Then the process ends, whatever it is doing.

    Python alone would wait for a solver or a kernel to return, and a compiler's callbacks can
    swallow a KeyboardInterrupt or turn it into another error. So a thread watches for the signal.
    """
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    pressed, told = threading.Event(), threading.Lock()
    bell, ear = socket.socketpair()

    def tell() -> None:
        if told.acquire(blocking=False):
            start = _SHOW_CURSOR if os.isatty(2) else ""
            os.write(2, f"{start}{message}\n".encode())

    def handle(_number: int, _frame: FrameType | None) -> None:
        if not pressed.is_set():
            pressed.set()
            sys.unraisablehook = lambda _: None
            raise KeyboardInterrupt

    def watch() -> None:
        with ear:
            while number := ear.recv(1):
                if number[0] == signal.SIGINT:
                    time.sleep(_GRACE_S)
                    tell()
                    os._exit(INTERRUPTED)

    bell.setblocking(False)
    threading.Thread(target=watch, daemon=True).start()
    earlier = signal.set_wakeup_fd(bell.fileno(), warn_on_full_buffer=False)
    signal.signal(signal.SIGINT, handle)
    try:
        yield
    except BaseException:
        if not pressed.is_set():
            raise
    finally:
        signal.set_wakeup_fd(earlier)
        bell.close()
        if not pressed.is_set():
            signal.signal(signal.SIGINT, signal.default_int_handler)
    if pressed.is_set():
        tell()
        raise typer.Exit(INTERRUPTED)
