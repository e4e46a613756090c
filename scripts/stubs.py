"""Generate the Python stubs from `protos/`. With `--check`, fail if the committed ones differ."""

import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
TARGET = ROOT / "service/eadmm_service/v1"


def generate() -> dict[str, str]:
    """The text of each stub file."""
    with tempfile.TemporaryDirectory() as out:
        protos = sorted(str(path) for path in (ROOT / "protos").rglob("*.proto"))
        outputs = [f"--{kind}_out={out}" for kind in ("python", "pyi", "grpc_python")]
        command = [sys.executable, "-m", "grpc_tools.protoc", f"-I{ROOT / 'protos'}"]
        subprocess.run([*command, *outputs, *protos], check=True)
        # The wire package is eadmm.v1, but in Python the stubs belong to the service package.
        return {
            path.name: path.read_text()
            .replace("from eadmm.v1 import", "from eadmm_service.v1 import")
            .replace(f"'eadmm.v1.{path.stem}'", f"'eadmm_service.v1.{path.stem}'")
            for path in Path(out, "eadmm/v1").iterdir()
            if path.name != "problem_pb2_grpc.py"  # That file defines no service.
        }


def main() -> None:
    """Write or check the stubs."""
    fresh = generate()
    present = {path.name: path.read_text() for path in TARGET.glob("*_pb2*")}
    if "--check" not in sys.argv:
        for name, text in fresh.items():
            (TARGET / name).write_text(text)
    elif stale := sorted({name for name, _ in fresh.items() ^ present.items()}):
        sys.exit(f"{', '.join(stale)} do not match the protos; run `make stubs`")


if __name__ == "__main__":
    main()
