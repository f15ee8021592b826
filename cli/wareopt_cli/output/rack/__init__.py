"""How the results for a rack are shown."""

from wareopt_cli.output.rack.answers import evaluation, plan
from wareopt_cli.output.rack.fits import calibration
from wareopt_cli.output.rack.tables import sheet

__all__ = ["calibration", "evaluation", "plan", "sheet"]
