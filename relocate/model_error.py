"""The model's own error, which moves an event even where it leaves no residual."""

from typing import Any

from ..catalogue.options import option

USUAL_PERCENT = 4.0


def percent_option() -> Any:
    """Declare the option `model_error_percent`, which every method that gives errors has."""
    help = "How far the model's travel times may be off. It widens the errors; with 0 they are the formal ones."
    return option(USUAL_PERCENT, help, within=(0, 50), before=0.0)
