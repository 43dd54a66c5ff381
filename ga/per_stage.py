"""Improve a schedule by letting each stage take the jobs in its own order."""

import itertools
import math
import time
from collections.abc import Iterator

from ga.engine import exchanges, queues
from ga.engine.board import Best, make_best, make_board, orders_on
from ga.engine.general import line_of, usual_change
from ga.engine.rng import Order, seeded
from ga.instance import Instance
from ga.schedules import machine_orders

_TINY = 30  # operations: up to here every move is timed in full
_MOVE = 25  # what a move costs, in steps of a decoder
_MOST_STEPS = 1.1e9  # by default: about six seconds
_WARM, _HOT, _SLACK = 0.04, 0.6, 0.3  # in mean processing times
_SLICE = 3e6  # steps between looks at the clock


class PerStage:
    """A budget counts evaluations of the last phase. Other phases make fewer, since theirs cost more."""

    def __init__(self, instance: Instance, objective: str, seed: int) -> None:
        self._instance, self._line, self._rng = instance, line_of(instance, objective), seeded(seed)
        self._operations = instance.n_jobs * instance.n_stages
        self._is_timed_fully = objective != "makespan" or self._operations <= _TINY
        self._has_fluid = not self._is_timed_fully and not instance._has_setups
        self._move = _MOVE + self._operations * self._is_timed_fully
        self._unit = usual_change(instance, self._line)
        self._paths = exchanges.make_paths(self._line, make_board(self._line))
        self._steps, self._seconds, self.evaluations = 0.0, math.inf, 0

    @property
    def default_budget(self) -> int:
        return int(min(_MOST_STEPS / self._move, 1000 * self._operations**2))

    def _slices(self, share: float, steps: float, evaluations: int) -> Iterator[tuple[int, float]]:
        """How many rounds to do next, and how far the phase has come. A round takes so many steps and evaluations."""
        if not share:
            return
        total, started = share * self._steps / steps, time.perf_counter()
        size = max(1, int(min(total / 100, _SLICE / steps)))
        for done in itertools.count(0, size):
            progress = max(
                (done + size) / max(total, 1e-9), (time.perf_counter() - started) / (share * self._seconds or 1e-9)
            )
            if progress > 1:
                return
            self.evaluations += size * evaluations
            yield size, progress

    def _start(self, order: Order, share: float) -> Best:
        line, orders, best, board = self._line, queues.make_orders(order), make_best(self._line), make_board(self._line)
        if self._has_fluid:
            fluid, tried = queues.make_fluid(line), queues.REMOVED * line.jobs
            for rounds, _ in self._slices(share, max(self._move * tried, 3 * tried * line.stages), tried):
                queues.wander_fluid(line, fluid, board, best, orders, self._rng, rounds, _WARM * self._unit)
        else:
            for steps, progress in self._slices(share, max(self._move, line.jobs * line.machines), 1):
                queues.anneal_order(line, board, best, orders, self._rng, steps, _WARM * (1.05 - progress) * self._unit)
        return best

    def _exchange(self, orders: list[list[int]], share: float) -> Best:
        line, best, board = self._line, make_best(self._line), make_board(self._line, orders)
        if self._is_timed_fully:
            heat, spare = (_HOT if self._operations <= _TINY else _WARM) * self._unit, make_board(line)
            exchanges.anneal_fully(line, board, spare, best, self._paths, self._rng, 0, 0.0)
            for moves, progress in self._slices(share, self._move, 1):
                exchanges.anneal_fully(line, board, spare, best, self._paths, self._rng, moves, heat * (1 - progress))
        else:
            moves, slack = 2 * self._operations, round(_SLACK * self._unit)
            exchanges.sweep(line, board, best, self._paths, self._rng, 0, 0.0, slack)
            for sweeps, progress in self._slices(share, moves * self._move, moves):
                exchanges.sweep(
                    line, board, best, self._paths, self._rng, sweeps, _WARM * (1 - progress) * self._unit, slack
                )
        return best

    def compile(self, order: Order) -> None:
        """So that a time limit is not spent on it."""
        line, board, orders = self._line, make_board(self._line), queues.make_orders(order)
        if self._has_fluid:
            queues.wander_fluid(line, queues.make_fluid(line), board, make_best(line), orders, self._rng, 0, 0.0)
        else:
            queues.anneal_order(line, board, make_best(line), orders, self._rng, 0, 0.0)
        self._exchange([], 1)

    def improve(self, order: Order, evaluations: float, seconds: float) -> list[list[int]]:
        """Each machine's jobs, in a schedule that is no worse than the order's. The best of some starts goes on."""
        self._steps, self._seconds = evaluations * self._move, seconds
        found = [self._exchange(machine_orders(self._instance, order.tolist()), 0)]
        # How many starts, and the budget's share for finding each and for trying it.
        count, first, second = (
            (8, 0.025, 0.035) if self._has_fluid else (8, 0.02, 0.09) if self._operations <= _TINY else (1, 0.6, 0)
        )
        for _ in range(count):
            if (start := self._start(order, first)).board.size.any():
                found.append(self._exchange(orders_on(start.board), second))
        best = min(found, key=lambda each: each.cost[0])
        return orders_on(self._exchange(orders_on(best.board), 1 - count * (first + second)).board)
