"""Checks the `system` layer from inside a Windows Python. Its argument is `eadmm_problems`."""

import asyncio
import os
import subprocess
import sys
import tempfile
import time
import types
from pathlib import Path

import psutil

# NumPy 2 does not run under Wine, so the package's own `__init__` is passed over.
sys.modules["eadmm_problems"] = package = types.ModuleType("eadmm_problems")
package.__path__ = [sys.argv[1]]

from eadmm_problems.core.errors import InputError  # noqa: E402
from eadmm_problems.system import cpus, disks, link  # noqa: E402
from eadmm_problems.system.guarded import Guarded  # noqa: E402
from eadmm_problems.system.lock import WriterLock, is_locked  # noqa: E402


def myself(*arguments):
    return [sys.executable, __file__, sys.argv[1], *map(str, arguments)]


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.05)


def tree(folder, depth):
    Path(folder, str(os.getpid())).touch()
    if int(depth):
        subprocess.Popen(myself("tree", folder, int(depth) - 1))
    if int(depth) != 1:  # The middle one leaves, so that the last is an orphan.
        time.sleep(300)


def guardian(folder):
    Guarded(myself("tree", folder, 2)).process.wait()


def writer(folder):
    try:
        WriterLock(Path(folder))
    except InputError:
        sys.exit(3)


def echo():
    link.from_parent().sendall(b"hello")


async def greeting():
    ours = link.Link()
    child = Guarded(myself("echo"), env=ours.env, **ours.options)
    ours.started()
    return await asyncio.get_running_loop().sock_recv(await ours.connected(child.process), 5)


def grown(folder):
    until(lambda: len(os.listdir(folder)) == 3)
    pids = list(map(int, os.listdir(folder)))
    assert sum(map(psutil.pid_exists, pids)) >= 2
    return lambda: not any(map(psutil.pid_exists, pids))


def main():
    assert sys.platform == "win32"
    child = Guarded(myself("tree", folder := tempfile.mkdtemp(), 2))
    gone = grown(folder)
    try:
        child.process.wait(0.2)
    except subprocess.TimeoutExpired:
        child.end()
    until(gone)
    assert not os.path.exists(child.folder)
    print("a tree that timed out is gone")

    parent = subprocess.Popen(myself("guardian", folder := tempfile.mkdtemp()))
    gone = grown(folder)
    parent.kill()
    until(gone)
    print("a killed parent's tree is gone")

    lock = WriterLock(Path(folder))
    assert is_locked(Path(folder))
    assert subprocess.run(myself("writer", folder)).returncode == 3
    lock.release()
    assert subprocess.run(myself("writer", folder)).returncode == 0
    print("a second writer is refused")

    assert asyncio.run(greeting()) == b"hello"
    assert cpus.cpu_allowance() >= 1
    assert disks.journal_mode(Path(folder)) == "WAL"
    print("a child answers on its socket")


globals()[(sys.argv[2:] or ["main"])[0]](*sys.argv[3:])
