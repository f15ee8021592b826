"""How the results for a rack are shown."""

from wareopt_toolkit.reports.rack.answers import evaluation, plan
from wareopt_toolkit.reports.rack.exports import sheet, sheets
from wareopt_toolkit.reports.rack.fits import calibration

__all__ = ["calibration", "evaluation", "plan", "sheet", "sheets"]
