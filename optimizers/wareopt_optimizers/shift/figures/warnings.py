"""What an evaluation's reader should know about the run and the roster."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

from wareopt.v1.common_pb2 import Run
from wareopt.v1.shift_pb2 import OVERTIME_ALL_STAY, OVERTIME_LAST_SHIFT_STAYS, ShiftEvaluation, Worker
from wareopt_optimizers.runtime.faults import quoted
from wareopt_optimizers.shift import times
from wareopt_optimizers.shift.figures.days import day_name
from wareopt_optimizers.shift.figures.timeline import MAX_TASKS
from wareopt_optimizers.shift.model import Site, speed_of, wage_of

_NAMED_PEOPLE = 5
_WHOLE_FROM = 1_000


def about_run(site: Site, asked: Run, run: Run, width: float) -> Iterator[str]:
    if asked.length or asked.warmup:
        yield "Every day is simulated whole, so run.length and run.warmup have no effect."
    if not site.random and (asked.replications > 1 or asked.precision):
        yield "Nothing is random, so each day was simulated once: run.replications and run.precision have no effect."
    if site.random and run.replications * len(site.periods) == 1:
        drawn = "the period" if site.consecutive else "one day"
        yield f"A single draw of {drawn} gives no interval; set run.replications to 2 or more."
    if site.random and asked.precision and width > asked.precision:
        yield (
            f"The precision of {asked.precision:g} was not reached: the {run.replications:,} replications that fit "
            f"in this call give {width:.2g}."
        )


def about_roster(site: Site, roster: Sequence[Worker], evaluation: ShiftEvaluation) -> Iterator[str]:
    if broken := evaluation.broken_rules:
        rules = "a rule" if len(broken) == 1 else f"{len(broken):,} rules"
        yield f"The roster breaks {rules} for {_listed([each.name for each in broken])}: see broken_rules."
    yield from double_bookings(site, roster)
    if left := evaluation.unfinished_jobs.mean:
        count = f"{left:,.0f}" if left >= _WHOLE_FROM else f"{left:.4g}"
        when = "are left when the last shift is over" if site.consecutive else "a day are left unfinished"
        yield f"{count} jobs {when}, and last_finish_s omits them."
    if site.consecutive and site.shift.overtime in (OVERTIME_ALL_STAY, OVERTIME_LAST_SHIFT_STAYS):
        yield "With consecutive_days nobody takes new work after their shift's end, so overtime has no effect."
    if differing := _listed([worker.name for worker in roster if _differs_from_person(site, worker)]):
        yield f"The roster gives {differing} other roles, wages or speeds than staffing.people, which counts."
    first_arrival_s, workers = site.arrival_span()[0], evaluation.workers
    opens_s, closes_s = min(each.shift_start_s for each in workers), max(each.shift_end_s for each in workers)
    if not site.consecutive and first_arrival_s < opens_s and first_arrival_s + times.DAY_S < closes_s:
        yield (
            f"Jobs from {times.written(first_arrival_s)} wait for the first shift, at {times.written(opens_s)}. "
            "If the night shift takes them, write times after midnight as "
            f"{times.written(first_arrival_s + times.DAY_S)}; for a table of jobs, write "
            f'{{table: FILE, day_start: "{times.written(opens_s)}"}}; or for days on end, set consecutive_days.'
        )
    if len(evaluation.timeline.tasks) == MAX_TASKS:
        yield f"The timeline holds only the day's first {MAX_TASKS:,} tasks."


def double_bookings(site: Site, roster: Sequence[Worker]) -> Iterator[str]:
    """One warning for all the names that are on two shifts at once."""
    shifts = defaultdict(list)
    for entry, day, hours in site.worked(roster):
        shifts[roster[entry].name].append((hours.span, day))
    clashes = {}
    for name, own in shifts.items():
        for ((_, end_s), _), ((start_s, next_end_s), day) in pairwise(sorted(own) if name else []):
            if start_s < end_s and name not in clashes:
                first, last = (
                    times.written(each_s - day * times.DAY_S) for each_s in (start_s, min(end_s, next_end_s))
                )
                on_day = f" on {quoted(day_name(site.shift, day))}" if site.consecutive else ""
                clashes[name] = f"from {first} to {last}{on_day}"
    if clashes:
        name, *others = clashes
        also = f" So {'is' if len(others) == 1 else 'are'} {_listed(others)}." if others else ""
        yield (
            f"{quoted(name)} is on two shifts at once, {clashes[name]}.{also} The figures count each shift as another "
            "person, so they cannot show that a goal is met: correct the hours, or give each person their own name."
        )


def _differs_from_person(site: Site, worker: Worker) -> bool:
    person = site.as_person(worker)
    return bool(
        (worker.roles and set(worker.roles) != set(person.roles))
        or (worker.HasField("wage_per_hour") and worker.wage_per_hour != wage_of(person))
        or (worker.HasField("speed") and worker.speed != speed_of(person))
    )


def _listed(names: list[str]) -> str:
    names = list(dict.fromkeys(names))
    more = f" and {len(names) - _NAMED_PEOPLE} more" if len(names) > _NAMED_PEOPLE else ""
    return ", ".join(map(quoted, names[:_NAMED_PEOPLE])) + more
