"""How the results for a station are shown."""

from wareopt_cli.output.station.answers import evaluation, plan
from wareopt_cli.output.station.fits import calibration
from wareopt_cli.output.station.pictures import ask_for_extras

__all__ = ["ask_for_extras", "calibration", "evaluation", "plan"]
