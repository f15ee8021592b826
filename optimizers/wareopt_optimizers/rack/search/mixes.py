"""Optuna's trials: a few variables give a mix of profiles, and the trial finds how many bays that mix needs."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from wareopt_optimizers.rack.costs import Installation
from wareopt_optimizers.rack.model import MAX_BEAMS, TOLERANCE_KG, Racking
from wareopt_optimizers.rack.search.annealing.chain import FEWEST_EVALUATIONS, Chain, anneal
from wareopt_optimizers.rack.search.annealing.gauge import Gauge
from wareopt_optimizers.rack.search.annealing.neighbourhood import Draft, DraftLevel, Neighbourhood
from wareopt_optimizers.rack.search.scorer import Allowance, Findings, Meter, Scorer
from wareopt_optimizers.rack.search.site import Site
from wareopt_optimizers.rack.search.traffic import Traffic
from wareopt_optimizers.runtime.arrays import Floats
from wareopt_optimizers.runtime.tasks import Tick, task

if TYPE_CHECKING:
    from optuna import Trial

_MOST_PROFILES = 6
_BAYS_OF_THE_COMMONEST = 20
_HEIGHTS_DEALT = 500
_WEIGHT_TILT = 0.4
_SIMILAR_SHARE = 0.15
"""Of the typical pallets: those just below a level's height, whose weights it is built for."""

Drafts = tuple[Draft, ...]


class Tried(NamedTuple):
    findings: Findings
    objective: float
    """The expense, with credit for a margin to spare, so that trials with the same count still differ."""
    shortfall: float


def suggest_drafts(trial: "Trial", site: Site, racking: Racking) -> Drafts:
    profiles = _even_heights(trial, site, racking) if site.even else _free_heights(trial, site, racking)
    if len(site.assortment.weights_kg) == 0:
        return tuple(_equipped(racking, heights_m, np.zeros(len(heights_m)), bays) for heights_m, bays in profiles)
    carried = trial.suggest_float("share_of_weights_carried", 0.2, 1)
    typical_m, typical_kg = site.assortment[:2]
    drafts = []
    for heights_m, bays in profiles:
        ends = np.searchsorted(typical_m, heights_m, "right").clip(min=1)
        similar = [typical_kg[max(0, end - round(_SIMILAR_SHARE * len(typical_m))) : end] for end in ends.tolist()]
        # The lower a level, the heavier its pallets.
        shares = np.clip(carried + np.linspace(_WEIGHT_TILT, -_WEIGHT_TILT, len(heights_m)), 0, 1)
        weights_kg = [np.quantile(each, share, method="higher") for each, share in zip(similar, shares, strict=True)]
        drafts.append(_equipped(racking, heights_m, np.array(weights_kg), bays))
    return tuple(drafts)


def _equipped(racking: Racking, heights_m: Floats, weights_kg: Floats, bays: int) -> Draft:
    """Each level on the cheapest beam that carries its weight, or else on the strongest."""

    def beam_for(weight_kg: float) -> int:
        ranks = [
            (max(0, weight_kg - TOLERANCE_KG - beam.slot_kg), beam.price, beam.thickness_m) for beam in racking.beams
        ]
        return ranks.index(min(ranks))

    wanted = zip(heights_m.tolist(), weights_kg.tolist(), strict=True)
    return Draft(tuple(DraftLevel(height_m, beam_for(weight_kg), weight_kg) for height_m, weight_kg in wanted), bays)


def _even_heights(trial: "Trial", site: Site, racking: Racking) -> list[tuple[Floats, int]]:
    """A bell over the number of beams in a bay."""
    most, usual = (
        racking.most_beams(metres) for metres in (site.assortment.lowest_m, float(np.median(site.assortment.typical_m)))
    )
    centre = trial.suggest_float("beams", 0, min(most, 1.5 * usual + 1))
    spread = trial.suggest_float("spread", 0.3, 1 + usual / 3, log=True)
    weights = np.exp(-(((np.arange(most + 1) - centre) / spread) ** 2) / 2)
    counts = (_BAYS_OF_THE_COMMONEST * weights / weights.max()).round().astype(int).tolist()
    commonest = np.argsort(-weights, kind="stable")[: site.max_profiles].tolist()
    return [
        (np.full(beams + 1, racking.reach_m / max(beams, 1)), counts[beams]) for beams in commonest if counts[beams]
    ]


def _free_heights(trial: "Trial", site: Site, racking: Racking) -> list[tuple[Floats, int]]:
    """Levels that follow the pallets' heights, dealt out over the profiles."""
    typical_m, choices_m = site.assortment.typical_m, site.assortment.heights_m
    served = trial.suggest_float("share_served_under_beams", 0.5, 1)
    tilt = trial.suggest_float("tilt_to_short_levels", 0.3, 1.3)
    on_top = trial.suggest_float("share_fitting_on_top", 0, 1) if racking.ceiling_m < math.inf else 1
    top_m = float(np.quantile(typical_m, on_top))
    reach_m = max(0.0, min(racking.reach_m, racking.ceiling_m - top_m - racking.clearance_at(racking.reach_m)))
    heights_m = np.quantile(typical_m, served * np.linspace(0, 1, _HEIGHTS_DEALT) ** tilt, method="higher")
    heights_m = choices_m[np.searchsorted(choices_m[:-1], heights_m - 1e-9)]
    count, profiles = min(site.max_profiles, _MOST_PROFILES), []
    for offset in (np.arange(count) + 0.5) / count:
        beams = min(math.floor(reach_m / racking.rise_for(heights_m).mean() + offset), MAX_BEAMS)
        dealt = ((np.arange(beams) + 1 - offset) / max(beams, 1) * len(heights_m)).astype(np.intp)
        profiles.append((np.append(heights_m[dealt[::-1]], top_m), 1))
    return profiles


@task
def try_drafts(
    tick: Tick, site: Site, traffic: Traffic, drafts: list[Draft], chain: Chain, allowance: Allowance
) -> Tried:
    """Build the drafts, size them, anneal briefly, and size them again."""
    meter, aims = Meter(tick, allowance), chain.aims
    scorer = Scorer(meter, site, traffic)
    installation = Installation(scorer.racking, site.installed)
    found = [
        scorer.sized(Neighbourhood(site, scorer.racking, (), resizes=False, seed=chain.number).built(drafts), aims)
    ]
    if meter.left >= FEWEST_EVALUATIONS:
        design, _ = anneal(scorer, chain._replace(start=found[0].design), Gauge(scorer, found[0].design, aims))
        found += [scorer.sized(design, aims, nearby=True)] if meter.left else []
    tried = [
        Tried(meter.report([each]), installation.expense(each.design).main * (1 - margin), -margin)
        for each, margin in ((each, aims.margin(each.scores)) for each in found)
    ]
    return min(tried, key=lambda each: (max(each.shortfall, 0), each.objective))
