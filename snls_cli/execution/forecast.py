"""How long a schedule will take, from a short trial of each job on this machine."""

import gc
import math
from dataclasses import replace
from time import perf_counter

from snls_cli.execution.resources import Job, points, work_per_path
from snls_cli.execution.schedule import Remaining, Schedule
from snls_cli.studies.kinds.base import Study
from snls_cli.studies.simulation.batch import Batch, Simulation
from snls_cli.studies.simulation.computation import usable_backend

TRIAL_SECONDS = 0.2
LONG_TRIAL_SECONDS = 1.0  # such a trial is not repeated
MOST_TRIAL_POINTS = 2**19  # a larger box is tried on a coarser grid
START_SECONDS = {"compiled": 2.0, "numpy": 1.0}  # imports, the kernels' cache, and the rates at the end
WORKER_START_SECONDS = 1.0


def _trial(batch: Batch) -> tuple[float, float]:
    """The seconds to set a batch up, and for all of it."""
    began = perf_counter()
    simulation = Simulation(batch)
    ticks = simulation.case.ticks
    # A whole solver does all its work in its first step, which must not pass for a typical one.
    first_steps = ticks // min(level.steps for level in simulation.members)
    simulation.advance(first_steps if simulation.case.has_whole_solver else 1)
    set_up, chunk, seconds = perf_counter() - began, 1, 0.0
    while simulation.ticks_done < ticks and seconds < TRIAL_SECONDS / 2:
        chunk, resumed = min(2 * chunk, ticks - simulation.ticks_done), perf_counter()
        simulation.advance(chunk)
        seconds = perf_counter() - resumed
    return set_up, perf_counter() - began + seconds / chunk * (ticks - simulation.ticks_done)


def _coarser(case: Study) -> Study:
    """With half the cells along each axis, and half the modes of the noise."""
    extra = case.problem.equation.extra_cells

    def half(count: int) -> int:
        return max((count + extra) // 2 - extra, 1)

    sources = tuple(replace(noise, modes=half(noise.modes)) for noise in case.problem.sources)
    coarser = case.with_members([replace(level, N=half(level.N)) for level in case.members])
    return replace(coarser, problem=replace(case.problem, sources=sources))


def _stand_in(job: Job) -> Job:
    while job[0].problem.equation.dimension > 1 and max(points(job).values()) > MOST_TRIAL_POINTS:
        job = tuple(_coarser(case) for case in job if isinstance(case, Study))
    return job


def _job_seconds(remaining: Remaining, backend: str, workers: int) -> tuple[float, float]:
    """For one batch, and for all of them on one core."""
    job = _stand_in(remaining.job)
    # Paths beyond the stored ones, so that the trial allocates no trajectories.
    batch = Batch.of(job, job[0].stored_paths, remaining.batch_size, backend)
    began = perf_counter()
    # Each worker's first batch also builds the grids. The better trial is the one that was disturbed less.
    cold, first = _trial(batch)
    is_long = perf_counter() - began > LONG_TRIAL_SECONDS
    warm, second = (cold, first) if is_long else _trial(batch)
    gc.collect()  # the trials' arrays, before the next job makes its own
    once, count = max(cold - warm, 0), math.ceil(remaining.paths / remaining.batch_size)
    each = min(first - once, second)
    scale = work_per_path(remaining.job) / work_per_path(job)
    return scale * (once + each), scale * (min(workers, count) * once + count * each)


def forecast_seconds(schedule: Schedule) -> float:
    backend = usable_backend(schedule.backend)  # compiles, if need be, before any clock runs
    jobs = [_job_seconds(job, backend, schedule.workers) for job in schedule.jobs]
    longest = max((one for one, _ in jobs), default=0)
    total = sum(whole for _, whole in jobs)
    start = START_SECONDS[backend] + (WORKER_START_SECONDS if schedule.workers > 1 else 0)
    return start + max(longest, total / schedule.workers)
