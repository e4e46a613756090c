"""A file of scores that several runs of a benchmark add to, so that it can be stopped."""

import csv
from collections import defaultdict
from statistics import median

from eadmm.pareto.indicators import hypervolume
from eadmm.run.front import scaled


def share_of(problem, front):
    """A front's hypervolume, over that of the problem's best-known front."""
    whole = hypervolume(scaled(problem.spec, problem.reference_front()))
    return hypervolume(scaled(problem.spec, front)) / whole if len(front) else 0.0


class ScoreFile:
    """Each row has the `keys`, a seed and a score. The first key names the rows of its table."""

    def __init__(self, path, *keys):
        self.path, self.keys = path, keys

    def rows(self):
        if not self.path.exists():
            return []
        with self.path.open(newline="") as stream:
            return list(csv.reader(stream))[1:]

    def add(self, score, *arguments):
        """Record `score(*arguments)`, unless it is there already."""
        key = list(map(str, arguments))
        if not any(row[:-1] == key for row in self.rows()):
            lines = [[*self.keys, "seed", "score"], [*key, f"{score(*arguments):.4f}"]]
            with self.path.open("a", newline="") as stream:
                csv.writer(stream, lineterminator="\n").writerows(lines[stream.tell() > 0 :])

    def print_medians(self):
        """A Markdown table, with the number of seeds in brackets."""
        table = defaultdict(lambda: defaultdict(list))
        for name, *column, _, score in self.rows():
            table[name][" ".join(column)].append(float(score))
        columns = sorted({column for cells in table.values() for column in cells})
        print(f"| {self.keys[0]} |", " | ".join(columns), "|")
        for name, cells in table.items():
            texts = [f"{median(v):.3f} ({len(v)})" if (v := cells[c]) else "" for c in columns]
            print(f"| `{name}` |", " | ".join(texts), "|")
