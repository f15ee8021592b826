"""How the results for a roster are shown."""

from wareopt_cli.output.shift.answers import evaluation, plan
from wareopt_cli.output.shift.gantt import ask_for_extras
from wareopt_cli.output.shift.tables import sheet

__all__ = ["ask_for_extras", "evaluation", "plan", "sheet"]
