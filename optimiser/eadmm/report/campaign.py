"""The report of a campaign."""

from collections import defaultdict
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from eadmm.analysis.indicators import hypervolume, scaled
from eadmm.campaigns import comparison, tables
from eadmm.campaigns.campaign import current_scores, joint_front
from eadmm.campaigns.notebook import open_notebook
from eadmm.campaigns.plan import Group, Instance
from eadmm.campaigns.trial import STAGES, Trial
from eadmm.report.page import FILE, axis_of, brief, write_page
from eadmm_problems.spec import Spec

_CURVE_SAMPLES = 2000  # For approximate hypervolume: plenty for a plot.


def write_campaign_report(folder: Path) -> Path:
    """Write `report.html` for the runs that a campaign has finished so far."""
    with open_notebook(folder) as notebook:
        groups = [
            Group(**(plain | {"instances": [Instance(**i) for i in plain["instances"]]}))
            for plain in notebook.get("groups") or []
        ]
        scores = current_scores(notebook)
        keys, problems = {score.key for score in scores}, {}
        for label, plain in (notebook.get("specs") or {}).items():
            if trials := [trial for trial in notebook.trials(label) if trial.score.key in keys]:
                problems[label] = _problem(Spec.from_json(plain), trials)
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
    write_page(folder / FILE, "campaign.js", data)
    return folder / FILE


def _problem(spec: Spec, trials: list[Trial]) -> dict[str, Any]:
    """Each algorithm's quartiles of hypervolume by stage, and the front of its median run."""
    over = joint_front(spec, trials[:0] if spec.bounded else trials)
    by_algorithm = defaultdict(list)
    for trial in sorted(trials, key=lambda trial: trial.score.key):
        by_algorithm[trial.score.algorithm].append(trial)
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
        "evaluations": (trials[0].score.evaluations * np.arange(1, STAGES + 1) // STAGES).tolist(),
        "algorithms": algorithms,
    }
