"""Progress and plans in words. This module imports nothing heavy, so that `status` is quick."""

from syncstudy.store.status import STAGES, Status

#: The progress line must fit a terminal, so it counts only these.
_STAGES_IN_PROGRESS_LINE = "solves", "graphs", "simulations", "kicks"


def duration(seconds: float) -> str:
    """In the smallest of seconds, minutes and hours that keeps the number below 100."""
    if seconds < 100:
        return f"{seconds:.0f} s"
    if seconds < 100 * 60:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:,.1f} h"


def progress_line(status: Status) -> str:
    parts = []
    for stage in _STAGES_IN_PROGRESS_LINE:
        counts = status.get(stage)
        if counts and counts["total"]:
            parts.append(f"{stage} {counts['done']:,}/{counts['total']:,}")
    if _has_errors(status):
        parts.append("with errors")
    if status["seconds_left"] is not None:
        parts.append(f"{duration(status['seconds_left'])} left")
    if waiting := _waiting_text(status):
        parts.append(waiting)
    if status.get("compiling"):
        parts.append("compiling (once per machine)")
    return ", ".join(parts) or "nothing to do"


def stage_table(status: Status) -> str:
    lines = [f"{'':12}{'stored':>13}{'errors':>9}{'to run':>15}"]
    for stage, counts in _counts_to_show(status).items():
        done = counts["done"]
        errors = counts["errors"]
        to_run = "?" if counts["total"] is None else f"{counts['total'] - done - errors:,}"
        lines.append(f"{stage:12}{done:>13,}{errors:>9,}{to_run:>15}")
    return "\n".join(lines)


def status_text(status: Status) -> str:
    """What `syncstudy status` prints."""
    lines = [f"{status['store']}: {status['state']}", stage_table(status)]
    if status["solves"]["done"]:
        lines.append(f"{status['solves']['converged']:,} of the stored solves converged.")
    if status["state"] == "running" and status.get("seconds_left") is not None:
        lines.append(
            f"About {duration(status['seconds_left'])} left on {status['workers']} workers."
        )
    if status.get("waiting_for"):
        lines.append(f"It is {_waiting_text(status)}.")
    if status["state"] not in ("running", "finished"):
        lines.append("Run the same command again to go on.")
    if _has_errors(status):
        lines.append("Some tasks crashed, hung or ran out of memory; retry=true runs them again.")
    return "\n".join(lines)


def _counts_to_show(status: Status) -> Status:
    """The counts of the usual stages, and of any other stage that has work."""
    return {
        name: entry
        for name, entry in status.items()
        if name in STAGES or (isinstance(entry, dict) and entry["total"])
    }


def _has_errors(status: Status) -> bool:
    return any(counts["errors"] for counts in _counts_to_show(status).values())


def _waiting_text(status: Status) -> str:
    """Such as "waiting for more workers (SLURM: 4 jobs queued)", or "" if none are missing."""
    all_counts = _counts_to_show(status).values()
    all_ended = all(counts["done"] + counts["errors"] == counts["total"] for counts in all_counts)
    if status["state"] != "running" or all_ended:
        return ""

    reason = status.get("waiting_for")
    if status.get("workers"):
        return f"waiting for more workers ({reason})" if reason else ""
    return f"waiting for workers ({reason})" if reason else "waiting for workers"
