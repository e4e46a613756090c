"""How the models are fitted.

Reports use the defaults, so changing one changes what is said of every stored run. A search that
needs other values passes its own.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class ModelSettings:
    """The settings of every surrogate. Noise is a variance, as a share of the results' own."""

    most_rows: int = 250  # Results in one fit, whose cost grows as their cube.
    most_work: int = 10_000  # Limits share models until models x (features + rows) is below this.
    modes: int = 0  # The most features that a series gets, beside its variables' own.
    objective_feature: float = 0.25  # The deviation of an objective as an input of a limit's model.
    noise: float = 1e-5  # The prior noise if deterministic. It is small, so boundaries are sharp.
    roughness: float = 1e-4  # The prior variance of the rough term if deterministic.

    first_steps: int = 30  # Iterations of L-BFGS in the first update of the hyperparameters.
    later_steps: int = 6  # Iterations in each later update.
    reach: float = 2.0  # The most that a later update moves any log hyperparameter.
    site_reach: float = 0.4  # The same for flags, whose sites match the last hyperparameters.
    rows_per_skipped_update: int = 20  # Each so many results put one more fit between updates.
    most_updates: int = 3  # Updates in the one fit that serves a whole batch.

    sweeps: int = 2  # Sweeps of expectation propagation before each update, and after the last.
    largest_site_variance: float = 300.0  # A flag with a vaguer site is left out of predictions.
    trusted_loss: float = 3.0  # A limit whose numbers have a lower log loss gets no flag model.

    # For a stochastic simulator.
    stochastic_noise: float = 0.1  # The prior variance of the noise.
    stochastic_roughness: float = 0.08  # The prior variance of the rough term.
    few_features: int = 5  # Among more, results are too far apart to tell detail from luck.

    def detail(self, features: int) -> float:
        """How much of their usual freedom the models of a stochastic simulator have, up to 1."""
        return min(1.0, self.few_features / features)
