"""How the results for a roster are shown."""

from wareopt_toolkit.reports.shift.answers import evaluation, plan
from wareopt_toolkit.reports.shift.exports import calendar, sheet
from wareopt_toolkit.reports.shift.gantt import ask_for_extras

__all__ = ["ask_for_extras", "calendar", "evaluation", "plan", "sheet"]
