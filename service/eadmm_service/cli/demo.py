"""`eadmm demo`."""

from pathlib import Path
from typing import Annotated

from typer import Option


def demo(
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Where the runs go. By default, under runs/.")
    ] = None,
    budget: Annotated[int, Option(help="Evaluations for each of the two case studies.")] = 1500,
) -> None:
    """Optimise a water network, the lander controller and a synthetic problem."""
    from eadmm.report.page import FILE
    from eadmm.settings import Choices
    from eadmm_problems.errors import EadmmError
    from eadmm_problems.registry import make
    from eadmm_service.cli import console, running
    from eadmm_service.cli.placement import Placement

    studies = {"pescara": budget, "lander-controller": budget, "uc2-c2-dtlz1": None}
    for name, stand_in in (("pescara", "fossolo"), ("lander-controller", None)):
        try:
            make(name)
        except EadmmError as error:
            instead = f"optimises {stand_in} instead" if stand_in else "leaves it out"
            console.err.print(f"Note: {error}\nNote: {name} cannot be had, so the demo {instead}.")
            renamed = ((stand_in if key == name else key, size) for key, size in studies.items())
            studies = {key: size for key, size in renamed if key}
    folder = out or running.new_folder("demo")
    for name, size in studies.items():
        console.out.print(f"\n== {name} ==")
        running.start(name, {}, Choices(budget=size), Placement(), folder / name, json=False)
    console.out.print("\nOpen these in a browser:")
    for name in studies:
        console.out.print(f"  {(folder / name / FILE).resolve()}")
    console.out.print(
        "The full PPO study trains 200 agents. With the ppo extra (make install), run:\n"
        "  eadmm run lander-ppo"
    )
