"""Optuna's trials: a few variables give a mix of profiles, and the trial finds how many bays that mix needs."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from wareopt_optimizers.rack import model
from wareopt_optimizers.rack.checks import MAX_BEAMS
from wareopt_optimizers.rack.designs import Design, merged
from wareopt_optimizers.rack.search import move_kernel
from wareopt_optimizers.rack.search.anneal import Chain, Layout, anneal
from wareopt_optimizers.rack.search.levels import even_profiles, profile_from, useful_levels
from wareopt_optimizers.rack.search.score_kernel import LANES
from wareopt_optimizers.rack.search.scorer import Allowance, Found, Scorer
from wareopt_optimizers.rack.search.site import Site
from wareopt_optimizers.runtime.tasks import Tick, task

if TYPE_CHECKING:
    from optuna import Trial

_MOST_PROFILES = 6
_SIZING_EVALUATIONS = 4 * LANES


def suggest_mix(trial: "Trial", site: Site) -> Design:
    return _even_mix(trial, site) if site.even else _free_mix(trial, site)


def _even_mix(trial: "Trial", site: Site) -> Design:
    """A bell over the number of beams in a bay."""
    profiles = even_profiles(site.frame, site.stream.typical_m[0])
    median_beams = min(model.most_beams(site.frame, float(np.median(site.stream.typical_m))), len(profiles) - 1)
    centre = trial.suggest_float("beams", 0, min(len(profiles) - 1, 1.5 * median_beams + 1))
    spread = trial.suggest_float("spread", 0.3, 1 + median_beams / 3, log=True)
    weights = np.exp(-(((np.arange(len(profiles)) - centre) / spread) ** 2) / 2)
    commonest = np.argsort(-weights, kind="stable")[: site.max_profiles]
    return merged((profiles[beams], round(20 * weights[beams] / weights.max())) for beams in commonest)


def _free_mix(trial: "Trial", site: Site) -> Design:
    """Levels that follow the pallets' heights, dealt out over the profiles."""
    frame, typical_m = site.frame, site.stream.typical_m
    useful_m = useful_levels(frame, typical_m)
    served = trial.suggest_float("share_served_under_beams", 0.5, 1)
    tilt = trial.suggest_float("tilt_to_short_levels", 0.3, 1.3)
    top_rank = trial.suggest_float("share_fitting_on_top", 0, 1) if frame.HasField("ceiling_m") else 0
    if len(useful_m) == 0:
        return merged([((), 1)])
    top_m = np.quantile(typical_m, top_rank) + frame.clearance_m
    reach_m = max(0.0, min(frame.max_beam_height_m, model.top_opening(frame, ()) - float(top_m)))
    heights_m = np.quantile(typical_m, served * np.linspace(0, 1, 500) ** tilt, method="higher")
    wanted_m = useful_m[np.searchsorted(useful_m[:-1], model.level_for(frame, heights_m) - 1e-9)]
    count = min(site.max_profiles, _MOST_PROFILES)
    move_kernel.seed_moves(trial.number)
    profiles = []
    for offset in (np.arange(count) + 0.5) / count:
        beams = min(math.floor(reach_m / wanted_m.mean() + offset), MAX_BEAMS)
        levels_m = wanted_m[((np.arange(beams) + 1 - offset) / max(beams, 1) * len(wanted_m)).astype(np.intp)]
        move_kernel.fit_to_reach(useful_m, reach_m, levels_m, -1, True)
        profiles.append((profile_from(frame, levels_m), 1))
    return merged(profiles)


class Tried(NamedTuple):
    found: Found
    aim: float

    @property
    def objective(self) -> float:
        """Bays, with credit for a share to spare, so that trials with the same count still differ."""
        return self.found.best.bays * self.aim / max(self.found.best.share, 1e-9)

    @property
    def shortfall(self) -> float:
        return self.aim - self.found.best.share


@task
def try_mix(tick: Tick, site: Site, chain: Chain, aim: float, allowance: Allowance) -> Tried:
    """Size the mix, refine it briefly, and size it again."""
    scorer = Scorer(tick, site, allowance)
    best = scorer.sized(chain.start.built, aim)
    refined = anneal(scorer, chain._replace(start=Layout(best.design)), scorer.left - _SIZING_EVALUATIONS).built
    if refined != best.design and scorer.left:
        best = min(best, scorer.sized(refined, aim), key=lambda each: each.rank(aim))
    return Tried(Found(best, scorer.spent), aim)
