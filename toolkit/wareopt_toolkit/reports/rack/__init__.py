"""How the results for a rack are shown."""

from wareopt_toolkit.reports.rack.answers import evaluation, plan
from wareopt_toolkit.reports.rack.fits import calibration
from wareopt_toolkit.reports.rack.tables import sheet

__all__ = ["calibration", "evaluation", "plan", "sheet"]
