"""What the tests of jobs share: a small study, a stand-in for Docker, and quick commands."""

import json
import os
import re
import signal
import sys
from contextlib import suppress

from tests.forked import CONTEXT
from tests.support import ROOT, wait_until

# It notes each call, waits while there is a file `hold`, and fails while there is a file `down`.
SOLVER = """\
cd "$EADMM_STUDY_DIR"
echo "$1" >> calls
echo "solving $1"
while [ -e hold ]; do sleep 0.2; done
[ ! -e down ] || { echo "Error: no licence" >&2; exit 9; }
[ ! -e extra.sh ] || . ./extra.sh
echo "f = $1"
echo "seed = $2"
"""
STUDY = """\
command = ["sh", "solver.sh", "{{x}}", "{{seed}}"]
variables = [{ name = "x", low = 0, high = 1 }]
objectives = ["f", "g"]
outputs = ["drawn"]
formulas = { g = "1 - f" }
read.f = { pattern = 'f = (\\S+)' }
read.drawn = { pattern = 'seed = (\\S+)' }
"""
# Its containers are sessions of processes. Like the real ones, they outlive their client.
DOCKER = """\
#!/bin/sh
here=$(dirname "$0")
[ ! -e "$here/asleep" ] || { echo "Cannot connect to the Docker daemon" >&2; exit 1; }
echo "$1" >> "$here/commands"
case $1 in
run)
    [ ! -e "$here/before-run.sh" ] || . "$here/before-run.sh"
    while [ "$1" != my-solver ]; do [ "$1" != --name ] || name=$2; shift; done
    shift
    : > "$here/$name"
    setsid sh -c 'echo $$ > "$0"; "$@"; [ -e "${0%/*}/linger" ] || rm -f "$0"' "$here/$name" "$@" \\
        > /dev/null 2>&1 &
    until [ -s "$here/$name" ] || [ ! -e "$here/$name" ]; do sleep 0.01; done
    echo "c0ffee$!"
    [ ! -e "$here/after-run.sh" ] || . "$here/after-run.sh" ;;
ps)
    for path in "$here"/eadmm-*; do
        ! read -r id 2> /dev/null < "$path" || echo "${path##*/} c0ffee$id running"
    done
    echo "someone-elses c0ffee1 running" ;;
rm)
    read -r id < "$here/$3" || exit 1
    kill -s TERM -- "-$id" 2> /dev/null
    rm -f "$here/$3" ;;
esac
"""


class Study:
    """A study in its own folder, whose solver can be held up or broken."""

    def __init__(self, folder, jobs="", head=""):
        folder.mkdir(parents=True, exist_ok=True)
        self.folder = folder
        self.path = folder / "study.toml"
        self.run = folder / "run"
        self.path.write_text(f"{head}\n{STUDY}{jobs}")
        (folder / "solver.sh").write_text(SOLVER)

    def calls(self):
        """The value of x in each simulation that was begun."""
        path = self.folder / "calls"
        return [float(word) for word in path.read_text().split()] if path.exists() else []

    def set(self, name, text=""):
        (self.folder / name).write_text(text)

    def unset(self, name):
        (self.folder / name).unlink()

    def arguments(self, budget, workers):
        """Those of `eadmm run`."""
        choices = ("--algorithm", "random", "--schedule", "steady", "--budget", budget)
        return ("run", self.path, *choices, "--workers", workers, "--out", self.run)


class Docker:
    """A stand-in for the `docker` command. `table` is the manual's recipe, with short pauses."""

    def __init__(self, folder):
        folder.mkdir()
        self.folder = folder
        (folder / "docker").write_text(DOCKER)
        (folder / "docker").chmod(0o755)
        manual = (ROOT / "docs/cluster.md").read_text()
        (recipe,) = re.findall(
            r'^\[jobs\]\nsubmit = \[\s*"docker".*?(?=^poll)', manual, re.S | re.M
        )
        self.table = recipe.replace('"docker"', json.dumps(str(folder / "docker")))
        self.table += "poll = 0.02\ngrace = 0.2\n"

    def containers(self):
        return sorted(path.name for path in self.folder.glob("eadmm-*"))

    def count(self, command):
        path = self.folder / "commands"
        return path.read_text().split().count(command) if path.exists() else 0

    def set(self, name, text=""):
        (self.folder / name).write_text(text)

    def unset(self, name):
        (self.folder / name).unlink()

    def remove(self, name):
        with suppress(OSError, ValueError):
            os.killpg(int((self.folder / name).read_text()), signal.SIGTERM)
        (self.folder / name).unlink(missing_ok=True)

    def remove_all(self):
        for name in self.containers():
            self.remove(name)


def slurm_table(*options, poll=0.5):
    return f'[jobs]\nscheduler = "slurm"\noptions = {list(options)}\npoll = {poll}\ngrace = 5\n'


def _command(arguments, env, log):
    from eadmm_service.cli import main

    os.environ.update(env)
    with open(log, "w") as stream:
        os.dup2(stream.fileno(), 1)
        os.dup2(stream.fileno(), 2)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGHUP, signal.SIG_DFL)  # The tests may run under nohup.
    sys.argv[1:] = arguments
    main()


class Command:
    """An `eadmm` process in the background. It is forked, so it starts at once."""

    def __init__(self, log, *arguments, env=None):
        self._log = log
        self.process = CONTEXT.Process(
            target=_command, args=(list(map(str, arguments)), env or {}, log), daemon=True
        )
        self.process.start()

    def printed(self):
        return self._log.read_text() if self._log.exists() else ""

    def wait(self, status=0):
        """What it printed, once it has ended with this status."""
        try:
            wait_until(lambda: not self.process.is_alive())
        finally:
            self.kill()
            print(self.printed())
        assert self.process.exitcode == status
        assert "Traceback" not in self.printed()
        return self.printed()

    def signal(self, number):
        os.kill(self.process.pid, number)

    def kill(self):
        self.process.kill()
        self.process.join()
