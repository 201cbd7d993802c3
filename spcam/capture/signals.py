"""Every way of ending the program acts as Ctrl-C does, so that the mirrors are parked."""

import _thread
import atexit
import signal
import sys
import threading
from collections.abc import Callable
from typing import Any

_CLOSE, _LOG_OFF, _SHUT_DOWN = 2, 5, 6  # Windows' console events
_GRACE_S = 4.5  # Windows ends the process after five
_ended = threading.Event()
_callbacks: list[Any] = []  # kept alive for as long as Windows may call them


def on_console_event(event: int) -> bool:
    """Windows calls this in a thread of its own, and ends the process when it returns."""
    if event not in (_CLOSE, _LOG_OFF, _SHUT_DOWN):
        return False
    _thread.interrupt_main()
    _ended.wait(_GRACE_S)
    return True


def interrupt_on_every_ending(handler: Callable[..., Any] = signal.default_int_handler) -> None:
    for name in {"SIGINT", "SIGTERM", "SIGBREAK", "SIGHUP"} & set(dir(signal)):
        number = getattr(signal, name)
        is_nohup = name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN
        if not is_nohup:
            signal.signal(number, handler)
    atexit.register(_ended.set)
    if sys.platform == "win32":
        import ctypes

        _callbacks.append(ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)(on_console_event))
        ctypes.windll.kernel32.SetConsoleCtrlHandler(_callbacks[-1], True)
