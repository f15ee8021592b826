"""How the results for a station are shown."""

from wareopt_toolkit.reports.station.answers import evaluation, plan
from wareopt_toolkit.reports.station.fits import calibration
from wareopt_toolkit.reports.station.pictures import ask_for_extras

__all__ = ["ask_for_extras", "calibration", "evaluation", "plan"]
