"""Finding the published networks and fronts, which belong to their authors and are not shipped."""

import hashlib
import importlib.util
import os
from pathlib import Path

from eadmm_problems.core.errors import DataUnavailableError

ORIGIN = (
    "https://raw.githubusercontent.com/MOEAFramework/RealWorldBenchmarks/"
    "a4cc6312326df91dc92205b1aeac5721f83e1d36/"
)
CHECKSUMS = {
    "BIN.inp": "538dc2caa83e8582b065dede6ffab54ddf9f598bc77e77956525279eb3ee2a9f",
    "FOS.inp": "de69a9741eda582fe96bc33858caa78b205f5ff2b12ea1527434378e4f50e01e",
    "HAN.inp": "9c755db0ce512a31d7ad8edcb4bb4d5df19bcf081a30ca7bb7637f555495ff25",
    "MOD.inp": "d7ba5baa6daebd0158d03323fa8b4246a7ce4a2161d6cf5f367cee1fc0e555d0",
    "PES.inp": "3908c7b6304b1399eb53bb98960e7d522fef21062c24ff6406d21d68aa7541f5",
    "BIN.reference": "f054f18a25a8520f065351517739eb33b45c43e0a2d1446cab8b466aad6553ba",
    "FOS.reference": "66994e79e49b19d6775a810f0b81b789e5c64cb88395f15ffab51c8360653aa9",
    "HAN.reference": "a9ad0b46f75906fe24c532be299ce51e0be04d1467880b2d05549e5878f86511",
    "MOD.reference": "27b55f16cf2b62c6fac660efd0fd010e86cc844a4adb440394fd256144b5ed51",
    "PES.reference": "eec9de17dbe197dadac9c5f09d808af1229f1dafbdf76b4afbbc77244bcc47b3",
}
_FOLDERS = {".inp": "native/WDS/bin/", ".reference": "src/main/resources/pf/WDS/"}
_PATIENCE = 5  # Seconds of silence after which a download is given up.


def find(name: str) -> Path:
    """Locate a published file: in `EADMM_DATA`, else in the cache, else by download.

    Wherever it is found, its checksum must match: the published figures hold for no other file.
    """
    if folder := os.environ.get("EADMM_DATA"):
        path = Path(folder).expanduser() / name
        if path.is_file() and not _genuine(path):
            raise DataUnavailableError(
                f"{path} is not the published file (its SHA-256 differs); "
                f"replace it with {_address(name)}"
            )
        if path.is_file():
            return path
    cached = _cache() / name
    return cached if cached.is_file() and _genuine(cached) else _download(name, cached)


def package_file(package: str, relative: str) -> Path:
    """A file inside an installed package, found without the seconds that importing it takes."""
    found = importlib.util.find_spec(package)
    if found is not None and found.origin is not None:
        path = Path(found.origin).parent / relative
        if path.is_file():
            return path
    raise DataUnavailableError(
        f"{package}/{relative} is missing; run: pip install --force-reinstall {package}"
    )


def _genuine(path: Path) -> bool:
    return hashlib.sha256(path.read_bytes()).hexdigest() == CHECKSUMS[path.name]


def _cache() -> Path:
    from platformdirs import user_cache_path

    return Path(os.environ.get("EADMM_CACHE") or user_cache_path("eadmm")).expanduser()


def _address(name: str) -> str:
    origin = os.environ.get("EADMM_DATA_URL") or ORIGIN
    return f"{origin.rstrip('/')}/{_FOLDERS[Path(name).suffix]}{name}"


def _download(name: str, target: Path) -> Path:
    import pooch

    pooch.get_logger().setLevel("WARNING")
    try:
        pooch.retrieve(
            _address(name),
            known_hash=f"sha256:{CHECKSUMS[name]}",
            fname=name,
            path=target.parent,
            downloader=pooch.HTTPDownloader(timeout=_PATIENCE),
        )
    except (OSError, ValueError) as error:
        cause = type(error).__name__ if isinstance(error, OSError) else "wrong checksum"
        raise DataUnavailableError(
            f"{name} is not on this computer and could not be downloaded ({cause}). Fetch "
            f"{_address(name)} and put it in {target.parent}, or in a folder named by EADMM_DATA"
        ) from None
    return target
