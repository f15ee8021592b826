"""One run of simulated annealing. Each step scores a lane of neighbours, and moves to the best if the heat allows.

Without a price to lower, it looks for the least shortfall. With one, it trades the two at a rate that rises while the
aims are missed and falls while they are met, and so keeps to the edge, where the cheapest designs are.
"""

import math
import time
from typing import NamedTuple

import numpy as np

from wareopt_optimizers.rack.costs import price_new
from wareopt_optimizers.rack.designs import Design, bay_count, merged
from wareopt_optimizers.rack.goal import Measure
from wareopt_optimizers.rack.model import TOLERANCE_KG, Profile, Racking
from wareopt_optimizers.rack.search.aims import Aims
from wareopt_optimizers.rack.search.annealing.gauge import Gauge
from wareopt_optimizers.rack.search.annealing.neighbourhood import Neighbourhood, Snapshot
from wareopt_optimizers.rack.search.lanes import LANES
from wareopt_optimizers.rack.search.scorer import Allowance, Findings, Meter, Pass, Scorer
from wareopt_optimizers.rack.search.site import Site
from wareopt_optimizers.rack.search.traffic import Traffic
from wareopt_optimizers.runtime.tasks import Tick, task
from wareopt_optimizers.simulation.streams import stream

FEWEST_EVALUATIONS = 12 * LANES
_SIZING_EVALUATIONS = 4 * LANES
_LOWEST_RATE, _HIGHEST_RATE = 0.02, 500.0
_RATE_DOUBLINGS, _FASTEST_RATE_CHANGE = 40, 0.05
"""The rate can double so many times in a chain, but changes by no more than this in a step."""
_ANNEALING_TIME_SHARE = 0.7
"""The rest is for sizing."""
_ROOM_TO_SELL = 0.01
_CLOCK_GRACE = 0.3
"""Of its time: a chain that is further behind than this cools by the clock."""


class Chain(NamedTuple):
    start: Design
    aims: Aims
    seed: int
    number: int
    first_heat: float
    last_heat: float
    """Both as a share of the rack's size or worth."""
    lowers_price: bool = False
    credit: float = 0.5
    """For room to spare, against the same shortfall."""
    rate: float = 1.0
    sizes_first: bool = False
    sizes_last: bool = True


class Annealed(NamedTuple):
    findings: Findings
    """On the long stream. The first is the chain's own best."""
    shortfall: float
    rate: float


@task
def anneal_chain(
    tick: Tick, site: Site, long: Traffic, short: Traffic | None, chain: Chain, allowance: Allowance
) -> Annealed:
    meter = Meter(tick, allowance)
    long_scorer = Scorer(meter, site, long)
    if chain.sizes_first:
        chain = chain._replace(start=long_scorer.sized(chain.start, chain.aims, nearby=True).design)
    gauge = Gauge(long_scorer, chain.start, chain.aims)
    scorer = long_scorer if short is None else Scorer(meter, site, short)
    design, rate = anneal(scorer, chain, gauge if short is None else Gauge(scorer, chain.start, chain.aims, like=gauge))
    both = long_scorer.scored(
        [merged((_posted_higher(long_scorer.racking, site, profile), bays) for profile, bays in design), design]
    )
    best = max(both, key=lambda each: min(0, chain.aims.margin(each.scores)))
    found, shortfall = [best], float(gauge.shortfalls(np.array([best.scores]))[0][0])
    # With a price, a near miss is made good with bays. A hit may have some to spare.
    is_met = chain.aims.met_by(best)
    if long_scorer.racking.has_prices:
        needs_sizing = not is_met or (meter.hurried and shortfall <= 0) or shortfall < -_ROOM_TO_SELL
    else:
        needs_sizing = is_met and not chain.lowers_price
    if needs_sizing and chain.sizes_last and meter.left:
        found.append(long_scorer.sized(best.design, chain.aims, nearby=True))
    return Annealed(meter.report(found), shortfall, rate)


def anneal(scorer: Scorer, chain: Chain, gauge: Gauge) -> tuple[Design, float]:
    """The cheapest design that met the aims, or else the nearest; and the last rate. It leaves enough to size that."""
    meter, racking, generator = scorer.meter, scorer.racking, stream(chain.seed, "anneal", chain.number)
    steps = (meter.left - _SIZING_EVALUATIONS) // LANES
    if steps < 2 or not chain.start:
        return chain.start, chain.rate
    resizes = chain.lowers_price and racking.has_prices
    around = Neighbourhood(scorer.site, racking, chain.start, resizes=resizes, seed=int(generator.integers(2**32)))
    only_racked = chain.aims.measures == [Measure.RACKED_SHARE]
    scoring = Pass(scorer, around.classes_m, around.classes_kg, around.lanes.slots.shape[1], only_racked=only_racked)
    worth = (price_new(racking, chain.start) if racking.has_prices else 0) or bay_count(chain.start)
    price_weight, credit = (1 / worth, chain.credit) if chain.lowers_price else (0.0, 1.0)
    rate, rate_change = chain.rate, math.exp(min(_RATE_DOUBLINGS * math.log(2) / steps, _FASTEST_RATE_CHANGE))
    price, penalty, is_met = math.inf, 0.0, False
    best_rank, best = (math.inf, math.inf), Snapshot(np.empty(0, np.void), np.empty(0, np.void))
    began, seconds = time.monotonic(), _ANNEALING_TIME_SHARE * (meter.stop_at - time.monotonic())
    for step, luck in enumerate(generator.standard_exponential(steps).tolist()):
        by_clock = ((time.monotonic() - began) / seconds - _CLOCK_GRACE) / (1 - _CLOCK_GRACE)
        meter.hurried |= by_clock > step / steps
        if step and (by_clock > 1 or seconds <= 0):
            meter.hurried = True
            break
        heat = chain.first_heat * (chain.last_heat / chain.first_heat) ** max(step / steps, by_clock)
        around.propose(first_moved=0 if step else 1)
        shortfalls, met = gauge.shortfalls(scoring.scores(around.lanes.slots))
        prices, penalties = price_weight * around.lanes.prices, np.maximum(shortfalls, credit * shortfalls)
        lane = int((prices + rate * penalties).argmin())
        if prices[lane] + rate * penalties[lane] <= price + rate * penalty + heat * luck:
            price, penalty, is_met = prices[lane], penalties[lane], met[lane]
            around.adopt(lane)
        ranks = list(zip(np.where(met, prices, math.inf).tolist(), shortfalls.tolist(), strict=True))
        if (rank := min(ranks)) < best_rank:
            best_rank, best = rank, around.snapshot(ranks.index(rank))
        if chain.lowers_price:
            rate = min(max(rate / rate_change if is_met else rate * rate_change, _LOWEST_RATE), _HIGHEST_RATE)
    return around.design(best), rate


def _posted_higher(racking: Racking, site: Site, profile: Profile) -> Profile:
    """The moves post no more than some pallet needs. A buyer wants all that the steel allows, from the floor up."""
    capacity_kg = racking.upright_capacity(racking.span(profile))
    if capacity_kg is None or capacity_kg == math.inf or any(profile == group.profile for group in site.installed):
        return profile
    spare_kg, limits_kg = (capacity_kg - racking.load(profile)) / racking.per_level, []
    for limit_kg, most_kg in zip(profile.limits_kg, racking.posted_in_full(*profile[:2]).limits_kg, strict=True):
        limits_kg.append(most_kg if most_kg - limit_kg <= spare_kg + TOLERANCE_KG / racking.per_level else limit_kg)
        spare_kg -= limits_kg[-1] - limit_kg
    return profile._replace(limits_kg=tuple(limits_kg))
