"""Small weeks for the tests of rosters, and a checker of the rules that shares no code with the product."""

from collections import Counter, defaultdict

from support.flow_lines import HOUR, at, day, line, step

DAY = 24 * HOUR
QUICK = {"max_evaluations": 3_000}


def person(name, roles=("packer",), **more):
    return {"name": name, "roles": list(roles), **more}


def entry(name, start, end, *days, **more):
    return {"name": name, "start": start, "end": end, "days": list(days), **more}


def week(days, people=(), roster=(), goal=None, steps=None, **staffing):
    """Each box takes an hour and must be started at once, and shifts of 4 h or 8 h start on the hour."""
    staffing = {"people": list(people), "shift_lengths_s": [4 * HOUR, 8 * HOUR], "start_step_s": HOUR, **staffing}
    goal = {"within_s": HOUR} if goal is None else goal
    steps = steps or [step(seconds=HOUR)]
    return line(steps, consecutive_days=True, days=days, roster=list(roster), staffing=staffing, goal=goal)


def hourly(first, end, jobs=1):
    return day(*(f"{hour:02}:00" for hour in range(first, end) for _ in range(jobs)))


def span(start, end):
    return at(start), at(end) + DAY * (at(end) <= at(start))


def shifts_by_name(shift, roster):
    """From a roster of dictionaries."""
    shifts = defaultdict(list)
    for each in roster:
        start, end = span(each["start"], each["end"])
        for number in (each.get("days") or range(len(shift["days"]))) if shift.get("consecutive_days") else [0]:
            shifts[each["name"]].append((number * DAY + start, number * DAY + end))
    return shifts


def rules_broken_by(shift, who, shifts):
    """The numbers of the rules, as in `Rule`."""
    staffing, consecutive = shift["staffing"], shift.get("consecutive_days", False)
    days = [start // DAY * consecutive for start, _ in shifts]
    paid = Counter()
    for number, (start, end) in zip(days, shifts, strict=True):
        paid[number // 7] += end - start
    rest, run = staffing.get("min_rest_s", 0), staffing.get("max_days_in_a_row", 0)
    off = []
    for each in who.get("unavailable", []):
        number = each.get("day", 0) if consecutive else each.get("day", 0) // len(shift["days"])
        off.append([number * DAY + time for time in span(each.get("start", "00:00"), each.get("end", "24:00"))])
    ordered = sorted(shifts)
    found = {
        1: len(set(days)) < len(days),
        2: any(later[0] - one[1] < rest for index, one in enumerate(ordered) for later in ordered[index + 1 :]),
        3: run and any(all(first + ahead in days for ahead in range(run + 1)) for first in days),
        4: any(seconds > who.get("max_paid_s", float("inf")) for seconds in paid.values()),
        5: any(paid[number] < who.get("min_paid_s", 0) for number in range(len(shift["days"]) // 7 * consecutive)),
        6: any(start < until and since < end for start, end in shifts for since, until in off),
    }
    return {rule for rule, broken in found.items() if broken}


def rules_broken(shift, roster):
    shifts = shifts_by_name(shift, roster)
    people = shift["staffing"].get("people", [])
    return {(who["name"], rule) for who in people for rule in rules_broken_by(shift, who, shifts[who["name"]])}
