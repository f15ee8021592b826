"""Inbound flow lines and their rosters, after Chramcov, Šošolík and Bucki."""

import math

import numpy as np

from wareopt.v1.common_pb2 import Run
from wareopt.v1.shift_pb2 import Crew, Day, Job, JobType, Process, Shift, Staffing, Step
from wareopt_optimizers.runtime.faults import Faults
from wareopt_optimizers.runtime.workers import Context
from wareopt_optimizers.shift.checks import read_site
from wareopt_optimizers.shift.evaluate import blocks, evaluate, prepare_evaluate
from wareopt_optimizers.shift.goal import goal_of
from wareopt_optimizers.shift.kernel import RESULTS
from wareopt_optimizers.shift.optimize import prepare_optimize
from wareopt_optimizers.shift.search.chains import Course, run_chain
from wareopt_optimizers.shift.search.choices import Choices

__all__ = ["compile_kernels", "prepare_evaluate", "prepare_optimize"]


def compile_kernels(context: Context) -> None:
    shift = Shift(
        process=Process(steps=[Step(name="pack", role="packer")], job_types=[JobType(name="box")]),
        days=[Day(jobs=[Job(arrival="06:00")])],
        staffing=Staffing(crews=[Crew(roles=["packer"], max_workers=1)]),
    )
    site = read_site(Faults(), shift, Run())
    choices, (sample,) = Choices(site), blocks(site, 0, 1, 0, "compile")
    roster, course = choices.roster([(0, 0)]), Course(1, 1.0, 1.0, 1.0, 0, math.inf, math.inf)
    goal = goal_of(site, 1)
    context.run_one(run_chain(sample, choices.team, choices.bounds, goal, roster, course))
    goal.misses_s(np.zeros((1, RESULTS)))
    evaluate(context, site, choices.workers(roster), Run(), math.inf)
