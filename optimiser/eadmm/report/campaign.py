"""The report of a campaign."""

from collections import defaultdict
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from eadmm.campaigns import comparison, tables
from eadmm.campaigns.campaign import current_scores, joint_front
from eadmm.campaigns.database import open_database
from eadmm.campaigns.plan import Group, Instance
from eadmm.campaigns.scored_run import STAGES, ScoredRun
from eadmm.pareto.indicators import hypervolume
from eadmm.report.page import FILE, axis_of, brief, write_page
from eadmm.run.front import scaled
from eadmm_problems.core.spec import Spec

_CURVE_SAMPLES = 2000  # For approximate hypervolume: plenty for a plot.


def write_campaign_report(folder: Path) -> Path:
    """Write `report.html` for the runs that a campaign has finished so far."""
    with open_database(folder) as database:
        groups = [
            Group(**(plain | {"instances": [Instance(**i) for i in plain["instances"]]}))
            for plain in database.get("groups") or []
        ]
        scores = current_scores(database)
        keys, problems = {score.key for score in scores}, {}
        for label, plain in (database.get("specs") or {}).items():
            if runs := [run for run in database.runs(label) if run.score.key in keys]:
                problems[label] = _problem(Spec.from_json(plain), runs)
    sections = [
        {
            "name": f"{group.name}: {tables.TITLES[metric]}",
            "baseline": group.baseline,
            "algorithms": group.algorithms,
            "standings": asdict(tables.standings(group, metric, cells)),
            "cells": [
                [cell.problem, cell.algorithm, cell.rank, round(cell.a12, 2)] for cell in cells
            ],
        }
        for group, metric, cells in tables.sections(groups, comparison.compare(groups, scores))
    ]
    title = f"Campaign {folder.resolve().name}"
    data = {"title": title, "runs": len(scores), "sections": sections, "problems": problems}
    write_page(folder / FILE, ["campaign.js"], data)
    return folder / FILE


def _problem(spec: Spec, runs: list[ScoredRun]) -> dict[str, Any]:
    """Each algorithm's quartiles of hypervolume by stage, and the front of its median run."""
    over = joint_front(spec, runs[:0] if spec.bounded else runs)
    by_algorithm = defaultdict(list)
    for run in sorted(runs, key=lambda run: run.score.key):
        by_algorithm[run.score.algorithm].append(run)
    algorithms = {}
    for name, runs in by_algorithm.items():
        volumes = np.array(
            [
                [
                    hypervolume(scaled(spec, points, over), _CURVE_SAMPLES) if len(points) else 0
                    for points in [*run.stages, run.front]
                ]
                for run in runs
            ]
        )
        median = runs[np.argsort(volumes[:, -1], kind="stable")[len(runs) // 2]]
        band = np.quantile(volumes[:, :-1], [0.25, 0.5, 0.75], axis=0)
        algorithms[name] = {"band": brief(band), "front": brief(median.front)}
    return {
        "axes": [axis_of(objective) for objective in spec.objectives],
        "names": [objective.name for objective in spec.objectives],
        "evaluations": (runs[0].score.evaluations * np.arange(1, STAGES + 1) // STAGES).tolist(),
        "algorithms": algorithms,
    }
