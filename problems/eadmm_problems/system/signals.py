"""Being told to stop."""

import asyncio
import signal
import sys
from collections.abc import Callable


def on_signal(number: signal.Signals, action: Callable[[], object]) -> None:
    """Call `action` on the running event loop whenever the signal comes."""
    loop = asyncio.get_running_loop()
    if sys.platform == "win32":
        signal.signal(number, lambda *_: loop.call_soon_threadsafe(action))
    else:
        loop.add_signal_handler(number, action)
