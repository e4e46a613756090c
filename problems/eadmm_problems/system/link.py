"""A private socket between a parent and its child process."""

import os
import socket
import subprocess
import sys
from typing import Any


def child_options(theirs: socket.socket) -> dict[str, Any]:
    """What `Popen` needs, so that `from_parent` in the child gives this end of a socket pair."""
    if sys.platform == "win32":
        os.set_handle_inheritable(theirs.fileno(), True)
        start = subprocess.STARTUPINFO(lpAttributeList={"handle_list": [theirs.fileno()]})
        return {"startupinfo": start}
    return {"pass_fds": [theirs.fileno()]}


def from_parent(number: int) -> socket.socket:
    """The socket with this `fileno`, which the child's own children do not get."""
    link = socket.socket(fileno=number)
    link.set_inheritable(False)
    return link
