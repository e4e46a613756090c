"""What kind of disk a file is on."""

from pathlib import Path

import psutil

_SHARED = (
    *("nfs", "cifs", "smb", "afp", "afs", "sshfs", "davfs", "9p", "virtiofs", "vboxsf"),
    *("lustre", "gpfs", "beegfs", "ceph", "glusterfs", "panfs", "wekafs"),
)


def is_network(path: Path) -> bool:
    """Whether other computers may have it open, and so cannot share memory with this one."""
    path = path.resolve()
    if path.drive.startswith("\\\\"):  # Windows resolves a mapped drive to its server's name.
        return True
    mounts = [m for m in psutil.disk_partitions(all=True) if path.is_relative_to(m.mountpoint)]
    if not mounts:
        return False
    nearest = max(reversed(mounts), key=lambda mount: len(mount.mountpoint))
    return bool(nearest.fstype.removeprefix("fuse.").startswith(_SHARED))


def journal_mode(path: Path) -> str:
    """SQLite's write-ahead log lets readers and a writer work at once, but only on one computer."""
    return "DELETE" if is_network(path) else "WAL"
