"""Inbound flow lines and their rosters, after Chramcov, Šošolík and Bucki."""

from wareopt.v1.common_pb2 import Distribution, Run, Search
from wareopt.v1.service_pb2 import OptimizeRequest
from wareopt.v1.shift_pb2 import Crew, Day, Job, JobType, Process, Shift, ShiftGoal, Staffing, Step
from wareopt_optimizers.runtime.workers import Context
from wareopt_optimizers.shift.evaluate import prepare_evaluate
from wareopt_optimizers.shift.optimize import prepare_optimize

__all__ = ["compile_kernels", "prepare_evaluate", "prepare_optimize"]


def compile_kernels(context: Context) -> None:
    """A search on a random day, and one with a named person, use every kernel and every late import."""
    step = Step(name="pack", role="packer", duration_s=Distribution(uniform=Distribution.Uniform(max=1)))
    shift = Shift(
        process=Process(steps=[step], job_types=[JobType(name="box")]),
        days=[Day(jobs=[Job(arrival="06:00")])],
        staffing=Staffing(crews=[Crew(roles=["packer"], max_workers=1)]),
        goal=ShiftGoal(finish_by="07:00"),
    )
    request = OptimizeRequest(shift=shift, run=Run(replications=2), search=Search(max_evaluations=1))
    prepare_optimize(request)(context)
    request.shift.staffing.people.add(name="Packer", roles=["packer"])
    prepare_optimize(request)(context)
