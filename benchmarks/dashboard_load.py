"""The dashboard on a live run of 100,000 evaluations: how soon it shows, and what it costs the run.

Rounds without the dashboard alternate with rounds in which Chromium watches the run throughout.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from statistics import median

from playwright.sync_api import sync_playwright

import eadmm
from eadmm_problems import make

ROUNDS, EVALUATIONS, QUIET = 3, 100_000, ["--disable-background-networking", "--disable-quic"]
problem = make("fossolo-benchmark")


@contextmanager
def dashboard(folder):
    command = [sys.executable, "-m", "eadmm_service", "dashboard", folder, "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield server.stdout.readline().split()[-1] + "?run=run"
        finally:
            server.terminate()


def seconds_of_a_run(folder, meanwhile=lambda: None):
    """It stops one generation short of its budget, and is still live for `meanwhile`."""
    started = time.perf_counter()
    with eadmm.Study(problem, budget=EVALUATIONS + 1000, out=os.path.join(folder, "run")) as study:
        count = 0
        while count < EVALUATIONS:
            batch = study.ask()
            count += study.tell(batch.ids, problem.evaluate(batch.x))
        seconds = time.perf_counter() - started
        meanwhile()
    return seconds


def watched(folder, browser, loads):
    def load_afresh():
        page.close()
        with dashboard(folder) as address:
            fresh, started = browser.new_page(), time.perf_counter()
            fresh.goto(address)
            fresh.wait_for_selector("#front .point")
            loads.append(time.perf_counter() - started)
            fresh.close()

    with dashboard(folder) as address:
        (page := browser.new_page()).goto(address)
        return seconds_of_a_run(folder, load_afresh)


eadmm.optimise(problem, budget=20_000)  # Which loads the compiled code.
ratios, loads = [], []
with sync_playwright() as playwright:
    browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
    for _ in range(ROUNDS):
        with tempfile.TemporaryDirectory() as first, tempfile.TemporaryDirectory() as second:
            alone = seconds_of_a_run(first)
            ratios.append(watched(second, browser, loads) / alone)
            print(f"{alone:.1f} s alone, and {ratios[-1]:.3f} times that when watched", flush=True)
print(f"Slowed by {median(ratios) - 1:.1%}. The page showed its front after {median(loads):.1f} s.")
