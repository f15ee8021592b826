"""How the results for a roster are shown."""

from wareopt_toolkit.reports.shift.answers import evaluation, plan
from wareopt_toolkit.reports.shift.gantt import ask_for_extras
from wareopt_toolkit.reports.shift.tables import sheet

__all__ = ["ask_for_extras", "evaluation", "plan", "sheet"]
