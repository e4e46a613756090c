"""Whether a report may draw conclusions from a run's models."""

from eadmm.run.result import Records
from eadmm.run.validation import ENOUGH_DESIGNS, count_designs

_MOST_FEATURES = 120  # With more, every report would take long.


def why_not_analysed(records: Records) -> str:
    """A sentence, or nothing if the models are ready. Only then have they surely been fitted."""
    results, predictor = records.results, records.predictor
    if count_designs(results.x[~results.crashed]) < ENOUGH_DESIGNS:
        return f"Models need results for {ENOUGH_DESIGNS} designs."
    if predictor.width > _MOST_FEATURES:
        return f"This is not worked out for over {_MOST_FEATURES} variables."
    return predictor.unavailable
