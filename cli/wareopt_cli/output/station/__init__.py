"""How the results for a station are shown."""

from wareopt_cli.output.station.answers import evaluation, plan
from wareopt_cli.output.station.fits import calibration

__all__ = ["calibration", "evaluation", "plan"]
