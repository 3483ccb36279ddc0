"""What is kept of a run."""

from __future__ import annotations

from collections import Counter
from hashlib import sha256
from typing import Any, get_args

import numpy as np

from railsim.control.cautions import failure_warnings
from railsim.control.results import Result
from railsim.strategy.observed import Status

Outcome = dict[str, Any]
"""Plain JSON values. Stored outcomes hold these names, so one may be added but never changed."""
DECISION_COUNTS = tuple(f"decisions_{status}" for status in get_args(Status))
_TRACE_POINTS = 50


def failure(message: str) -> Outcome:
    """For a run that could not be carried out. The cause may pass, so it is tried again by the next sweep."""
    return {"status": "failed", "message": message, "retry": True}


def outcome_of(result: Result, seconds: float) -> Outcome:
    decisions, counts = result.decisions, Counter(f"decisions_{d.status}" for d in result.decisions)
    accepted = [d for d in decisions if d.status == "accepted"]
    lost = [d for d in decisions if d.status not in ("accepted", "superseded")]
    fallbacks = [f"fallback: {d.info['fallback']}" for d in decisions if d.info.get("fallback")]
    notes = [_fault(result), *(f"{d.status}: {d.message}" for d in lost[:1]), *fallbacks[:1]]
    outcome = {
        "status": "failed" if not result.feasible or (lost and not accepted) else "degraded" if lost else "ok",
        "message": "; ".join(filter(None, notes))[:1000],
        "warnings": " ".join(text for text in result.warnings if text not in failure_warnings(result))[:1000],
        "decisions": len(decisions),
        **{name: counts[name] for name in DECISION_COUNTS},
        "rejected_share": round(len(lost) / max(1, len(decisions)), 4),
        "fallbacks": len(fallbacks),
        "plan_changes": sum(d.changed_trains for d in accepted[1:]),
        "solve_seconds": round(result.solve_seconds, 6),
        "run_seconds": round(seconds, 6),
        "bound": None if result.bound is None else round(result.bound, 4),
        "gives_bounds": any(d.bound is not None for d in decisions),
        "trace": _first_trace(result),
    }
    if result.feasible and (plan := result.plan) and result.measures and result.objective is not None:
        parts = [plan.times.astype("<i8"), plan.slow, plan.cancelled]
        parts += [] if plan.steps is None else [plan.steps.astype("<i8")]
        outcome["plan_hash"] = sha256(b"".join(part.tobytes() for part in parts)).hexdigest()[:16]
        outcome |= {"objective": round(result.objective, 4), **result.measures._asdict()}
    return outcome


def _fault(result: Result) -> str:
    if result.deadlock is not None:
        return str(result.deadlock)
    return result.verdict.violations[0].message if result.verdict and result.verdict.violations else ""


def _first_trace(result: Result) -> list[list[float]]:
    """Seconds and best objective in the first decision, the only one that is the same problem for all strategies."""
    if not result.decisions:
        return []
    first = result.decisions[0]
    points = [(point.seconds, point.objective) for point in first.trace]
    # Under a horizon the trace is of fewer trains than the decision's objective.
    if first.objective is not None and result.settings.horizon is None:
        points.append((first.seconds, first.objective))
    if len(points) > _TRACE_POINTS:
        points = [points[index] for index in np.linspace(0, len(points) - 1, _TRACE_POINTS).astype(int)]
    return [[round(seconds, 6), round(objective, 4)] for seconds, objective in points]
