"""Finds the rack with the fewest bays, or with prices the cheapest: bounds it, searches, and confirms the winner."""

from wareopt.v1.service_pb2 import OptimizeRequest, OptimizeResponse
from wareopt_optimizers.rack import memory
from wareopt_optimizers.rack.checks import check_goal, check_rack
from wareopt_optimizers.rack.engine.demand import RandomDemand
from wareopt_optimizers.rack.search.answer import Answer
from wareopt_optimizers.rack.search.bounds import Bounds
from wareopt_optimizers.rack.search.bounds.obstacles import Obstacle, obstacle_to
from wareopt_optimizers.rack.search.finalists import certain_design, confirmed
from wareopt_optimizers.rack.search.judge import Judged
from wareopt_optimizers.rack.search.problem import Problem
from wareopt_optimizers.runtime.faults import Faults
from wareopt_optimizers.runtime.workers import Context, Work
from wareopt_optimizers.search.budget import check_search


def prepare_optimize(request: OptimizeRequest) -> Work[OptimizeResponse]:
    faults = Faults()
    checked = check_rack(faults, request.rack, request.run)
    check_goal(faults.at("rack").at("goal"), request.rack)
    check_search(faults, request.search, removes_beams=True)
    faults.refuse_if_any()

    def work(context: Context) -> OptimizeResponse:
        return _answer(Problem(context, request, checked)).response(checked.warnings)

    return Work(work, memory.for_optimizing(request.rack, checked))


def _answer(problem: Problem) -> Answer:
    judge, source, baseline = problem.judge, problem.source, None
    if problem.request.rack.bays:
        baseline = (
            judge.confirmer.screen(problem.site.installed)
            if judge.can_screen()
            else judge.unscreened(problem.site.installed)._replace(met=False)
        )
    if obstacle := obstacle_to(problem.racking, source, problem.targets):
        return _nearest(problem, obstacle, baseline)
    bounds = problem.bounds()
    if baseline and baseline.met:
        return _left_alone(problem, bounds, baseline)
    strategy = problem.strategy(bounds, problem.targets)
    if isinstance(source, RandomDemand) and source.is_random and 1 in problem.targets.values():
        answer = Answer(problem, judge.unscreened(certain_design(strategy, problem.racking, source)), baseline)
        answer.weigh_against(bounds)
        return answer
    strategy.run()
    chosen = confirmed(strategy, judge)
    answer = Answer(problem, chosen, baseline)
    answer.weigh_against(bounds)
    answer.add_alternatives(strategy, chosen)
    answer.add_holdout(strategy)
    return answer


def _nearest(problem: Problem, obstacle: Obstacle, baseline: Judged | None) -> Answer:
    """No design can meet the goal, so nothing is searched for."""
    design = problem.strategy(Bounds(0, 0, []), obstacle.within_reach).fallback()
    answer = Answer(problem, problem.judge.unscreened(design), baseline)
    answer.rule_out(obstacle.reason)
    return answer


def _left_alone(problem: Problem, bounds: Bounds, baseline: Judged) -> Answer:
    """The installed rack will do. The search only shows what a new one would take."""
    answer = Answer(problem, baseline, baseline)
    answer.weigh_against(bounds)
    if problem.racking.has_prices:
        strategy = problem.strategy(bounds, problem.targets)
        strategy.pool.note(strategy.dispatcher.score([baseline.design]) or [strategy.plain])
        answer.add_alternatives(strategy, baseline)
        return answer
    strategy = problem.strategy(bounds, problem.targets, from_nothing=True)
    strategy.run()
    fewest = confirmed(strategy, problem.judge)
    answer.tell_of_smaller(fewest)
    answer.add_alternatives(strategy, fewest)
    answer.add_holdout(strategy)
    return answer
