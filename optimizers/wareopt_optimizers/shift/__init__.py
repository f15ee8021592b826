"""Inbound flow lines and their rosters, after Chramcov, Šošolík and Bucki."""

from wareopt.v1.service_pb2 import EvaluateRequest
from wareopt.v1.shift_pb2 import Day, Job, JobType, Process, Shift, Step, Worker
from wareopt_optimizers.shift.evaluate import prepare_evaluate
from wareopt_optimizers.simulation.workers import Context

__all__ = ["compile_kernels", "prepare_evaluate"]


def compile_kernels(context: Context) -> None:
    shift = Shift(
        process=Process(steps=[Step(name="pack", role="packer")], job_types=[JobType(name="box")]),
        days=[Day(jobs=[Job(arrival="06:00")])],
        roster=[Worker(roles=["packer"], start="06:00", end="14:00")],
    )
    prepare_evaluate(EvaluateRequest(shift=shift))(context)
