"""Whether a run may continue an existing file."""

import shlex
from collections.abc import Iterable, Iterator
from dataclasses import replace
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np

from snls_cli.engine.philox import STREAM_VERSION
from snls_cli.errors import InputError, quoted, suggestion
from snls_cli.execution.schedule import Options
from snls_cli.storage.reader import StoredRun, read_run
from snls_cli.studies.corrections import continues, outdated, reread
from snls_cli.studies.kinds.evolution import Evolution
from snls_cli.studies.plan import Case, Plan
from snls_cli.studies.simulation.computation import kernel_failure

_SHOWN_DIFFERENCES = 4
_REMEDY = "Write to another file with -o, or start over with --force."


def has_new_aims(old: StoredRun, plan: Plan) -> bool:
    """Whether the file must be rewritten for a change that needs no new path."""

    def aims(cases: Iterable[Case]) -> dict[str, Any]:
        return {
            case.key: attrgetter("precision", "most_paths", "guaranteed_order", *case.views)(case) for case in cases
        }

    return aims(stored.case for stored in old.cases) != aims(plan.cases)


def _differences(old: Any, new: Any, key: str = "") -> Iterator[str]:
    if isinstance(old, dict | None) and isinstance(new, dict | None) and (old or new):
        old, new = old or {}, new or {}
        for name in old | new:
            if key != "studies" or name in old:
                yield from _differences(old.get(name), new.get(name), f"{key}.{name}" if key else name)
    elif old != new:
        before, after = ("not set" if value is None else str(value) for value in (old, new))
        yield key if len(before + after) > 60 or "\n" in before + after else f"{key} ({before} → {after})"


def _may_continue(stored_backend: str, options: Options) -> bool:
    """Paths of two back ends differ by round-off, so they share a file only where the kernels leave no choice."""
    if stored_backend == options.backend or options.is_fallback:
        return True
    return options.backend == "compiled" and kernel_failure() is not None


def _schemes_named(plan: Plan, names: tuple[str, ...]) -> set[str]:
    """A scheme goes by its name or its label."""
    known = {
        word: own.name for case in plan.cases for own in case.own_schemes.values() for word in (own.label, own.name)
    }
    for name in names:
        if name not in known:
            hint = suggestion(name, known) if known else "The config has only built-in schemes."
            raise InputError(
                f"{quoted(name)} is no scheme of your own in this config, so it cannot be recomputed. {hint}"
            )
    return {known[name] for name in names}


def _with_schemes_of(stored: Case, planned: Case) -> Case:
    if stored.code.keys() != planned.code.keys():
        return planned
    # A solver that returns only T has no law of the energy, so that field follows the scheme.
    law = (
        {"has_energy_law": stored.has_energy_law}
        if isinstance(stored, Evolution) and type(planned) is Evolution and stored.code
        else {}
    )
    return replace(planned, code=stored.code, own_schemes=stored.own_schemes, **law)  # type: ignore[arg-type]


def earlier_run(output: Path, plan: Plan, options: Options) -> StoredRun | None:
    """The run in `output`, if the plan only adds paths or studies to it."""
    redone = _schemes_named(plan, options.recompute)
    if not output.exists():
        return None
    try:
        old = read_run(output)
    except InputError as error:
        raise InputError(f"{str(error).rsplit('. ', 1)[0]}. It is left as it is. {_REMEDY}") from None
    old = replace(old, cases=tuple(each for each in old.cases if each.case.name not in options.discard))
    new = {case.key: case for case in plan.cases}
    pairs = [(stored.case, new.get(stored.case.key) or new.get(reread(stored.case).key)) for stored in old.cases]
    names = {before.name for before, _ in pairs}
    changed = sum(case.name in names for case in plan.cases) != len(pairs)
    # A case that differs only in a user's scheme can be computed again by itself.
    changed |= any(after is None or not continues(before, _with_schemes_of(before, after)) for before, after in pairs)
    edited = [
        name for a, b in pairs if b is not None and a.code.keys().isdisjoint(redone) for name in a.changed_schemes(b)
    ]
    fewer = [f"paths ({a.paths} → {b.paths})" for a, b in pairs if b is not None and b.paths < a.paths]
    keys = fewer[:1]
    if changed:
        counts = {"paths", *(f"studies.{name}.paths" for name in names)}
        keys += [each for each in _differences(old.config, plan.config) if each.split(" (")[0] not in counts] or [
            f"the way in which snls {old.attributes['versions']['snls']} read this config"
        ]
    if not any(stored.done.any() for stored in old.cases):
        old = replace(old, attributes=old.attributes | {"backend": options.backend})
    if not _may_continue(old.attributes["backend"], options):
        keys.append(f"--backend ({old.attributes['backend']} → {options.backend})")
    if old.attributes["noise_stream_version"] != STREAM_VERSION:
        keys.append("the version of the random numbers (the noise stream)")
    if len(keys) > _SHOWN_DIFFERENCES + 1:
        keys[_SHOWN_DIFFERENCES:] = [f"and {len(keys) - _SHOWN_DIFFERENCES} more"]
    if keys:
        raise InputError(
            f"{output} holds a run that differs in: {'; '.join(keys)}. "
            f"A run can gain paths and studies, but what it computes cannot change. {_REMEDY}"
        )
    if edited:
        schemes = dict.fromkeys(edited)
        flags = " ".join(f"--recompute {shlex.quote(name)}" for name in schemes)
        raise InputError(
            f"{output} holds paths of an earlier version of {' and '.join(schemes)}: its code, a file beside it or a "
            f"parameter has changed. To compute that again and keep the paths of the other schemes, add {flags}. "
            f"Or write to another file with -o."
        )
    kept = tuple(stored for stored in old.cases if stored.case.code.keys().isdisjoint(redone))
    return _without_outdated(replace(old, cases=kept), plan)


def with_progress(plan: Plan, old: StoredRun | None) -> Plan:
    """After a scheme is discarded, the cases of a job have different paths left, and so run apart until they meet."""
    cases = [*plan.cases, *plan.probes]
    stored = old.continued_by(cases) if old else {}
    finished = {key: np.flatnonzero(each.done).tobytes() for key, each in stored.items()}
    return replace(plan, progress={case.key: finished.get(case.key, b"") for case in cases})


def _without_outdated(old: StoredRun, plan: Plan) -> StoredRun:
    """Old paths must not mix with new ones, so a job that a correction has changed starts over."""
    stale = {stored.case.key: stored.case for stored in old.cases if outdated(stored.case)}
    dropped = {case.key for job in plan.jobs if any(each.key in stale for each in job) for case in job}
    kept = tuple(stored for stored in old.cases if stored.case.key not in {*dropped, *stale})
    return replace(old, cases=kept, outdated=tuple(stale.values()))
