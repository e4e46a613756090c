"""Peak memory of `eadmm evaluate` for 100,000 and for 1,000,000 rows: `... [PROBLEM]`."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from eadmm_problems import make

name = (sys.argv[1:] or ["fossolo"])[0]
spec, rng, peaks = make(name).spec, np.random.default_rng(0), []
for count in (100_000, 1_000_000):
    with tempfile.TemporaryDirectory() as folder:
        with Path(folder, "in.csv").open("w") as stream:
            print(*(variable.name for variable in spec.variables), sep=",", file=stream)
            for _ in range(count // 1000):
                x = spec.space.decode(rng.random((1000, spec.space.size)))
                np.savetxt(stream, x, fmt="%g", delimiter=",")
        command = [sys.executable, "-m", "eadmm_service", "evaluate", name, "in.csv", "-o", "o.csv"]
        started = time.perf_counter()
        job = subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(job.pid, 0)
        assert status == 0
        peaks.append(usage.ru_maxrss / 1024)
        print(
            f"{count:,} rows: {peaks[-1]:.1f} MiB, {time.perf_counter() - started:.0f} s",
            flush=True,
        )
print(f"ratio {peaks[1] / peaks[0]:.2f}")
