"""How far the latest run has come, from one small file that its driver keeps up to date."""

import os
from typing import Any, TypeAlias

from syncstudy.store.lease import is_held
from syncstudy.store.location import FORMAT, Location
from syncstudy.store.parts import list_parts

PROGRESS = "journal/progress.json"
#: Always shown. Any other entry that is a mapping counts a further stage.
STAGES = ("solves", "graphs", "simulations", "couplings")
Status: TypeAlias = dict[str, Any]  # JSON


def read_status(store: str | os.PathLike[str]) -> Status:
    """`state` is "running", "finished", "interrupted", "failed" or "killed"."""
    location = Location(store).require()
    list_parts(location, check=True)
    running = is_held(location)  # first, as a driver writes its last state before it lets go
    nothing = {stage: {"done": 0, "errors": 0, "total": None} for stage in (*STAGES, "rankings")}
    progress = location.read_json(PROGRESS) or {"state": "running", **nothing}
    if running:
        progress["state"] = "running"
    elif progress["state"] == "running":
        progress.update(state="killed", seconds_left=None, workers=0, waiting_for=None)
        progress["compiling"] = False
    return {"store": location.name, "format": FORMAT, **progress}
