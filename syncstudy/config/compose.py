"""From Hydra's arguments to checked studies: one, or one for each job of a multirun.

Hydra would run a multirun's jobs one after another. Here they are only composed, so that one plan
can hold them all, and work that they share is done once.
"""

import itertools
import math
import os
import re
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import hydra
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from syncstudy.config import folder as config_folder
from syncstudy.config import hydra_keys
from syncstudy.config.hydra_context import hydra_on
from syncstudy.config.overrides import alternatives, key_of
from syncstudy.config.schema import Study
from syncstudy.config.sweep import MAX_CASES
from syncstudy.config.validation import validate
from syncstudy.errors import InputError

MAX_JOBS = 1000
#: The start of an override that gives a list or a mapping, such as "++sweep.n=" before "[20,30]".
_SETS_A_COLLECTION = re.compile(r"\+\+\w+\.[\w.]+=(?=[\[{])")
#: ${sweep.c2}, or ${.c2} from within the sweep.
_SWEEP_REFERENCE = re.compile(r"\$\{(?:sweep)?\.(\w+)\}")


class Composed(NamedTuple):
    """One job: its checked `study`, and its `config` as it was written."""

    study: Study
    config: DictConfig


def compose(
    arguments: Sequence[str],
    *,
    multirun: bool = False,
    config_dir: str | os.PathLike[str] | None = None,
    config_name: str = "config",
) -> list[Study]:
    return [each.study for each in compose_jobs(arguments, multirun, config_dir, config_name)]


def compose_jobs(
    arguments: Sequence[str],
    multirun: bool,
    config_dir: str | os.PathLike[str] | None,
    config_name: str,
) -> list[Composed]:
    jobs = []
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "conf")
        config_folder.copy_packaged_configs(folder)
        if config_dir is not None:
            config_folder.add_folder(Path(config_dir), folder)
        root = config_folder.add_root(config_name, folder)
        defaults = config_folder.root_defaults()

        with hydra_on(folder):
            choices = [alternatives(argument, folder) for argument in arguments]
            for config in _job_configs(root, choices, multirun, folder):
                hydra_keys.check(config.hydra)
                jobs.append(_checked(config, root, defaults))

    store_given = any(key_of(argument) == "store" for argument in arguments)
    _check_one_plan([job.study for job in jobs], store_given)
    return jobs


def as_yaml(jobs: list[Composed], package: str | None, resolve: bool) -> str:
    """What Hydra's --cfg job prints, with a document for each job."""
    documents = []
    for job in jobs:
        part: object = job.config
        if package and package != "_global_":
            part = OmegaConf.select(job.config, package, default=...)
        if part is ...:
            raise InputError(f"--package: there is no key {package}; use one such as sweep")
        if OmegaConf.is_config(part):
            part = OmegaConf.to_container(part, resolve=resolve)
        documents.append(OmegaConf.to_yaml(part) if isinstance(part, dict | list) else f"{part}\n")
    return "---\n".join(documents)


def _job_configs(
    root: str, choices: list[list[str]], multirun: bool, folder: Path
) -> Iterator[DictConfig]:
    """A config for each combination of `choices`, which has each argument's alternatives.

    A job's config may hold a sweep of its own in hydra.sweeper.params, and so become several jobs.
    """
    swept_keys = [key_of(each[0]) for each in choices if len(each) > 1]
    combinations = math.prod(map(len, choices))
    if combinations > MAX_JOBS:
        raise InputError(
            f"{', '.join(swept_keys)}: these make {combinations:,} jobs, and the limit is "
            f"{MAX_JOBS:,}"
        )

    count = 0
    for overrides in itertools.product(*choices):
        config = _compose_one(root, overrides)
        is_multirun = multirun or config.hydra.mode == RunMode.MULTIRUN
        if swept_keys and not is_multirun:
            raise InputError(
                f"{swept_keys[0]}: it has several values; add -m to sweep them, or quote it"
            )

        own_sweep = _sweep_within(config, overrides, is_multirun)
        if own_sweep:
            wider = [[override] for override in overrides]
            wider += [alternatives(argument, folder) for argument in own_sweep]
            configs = _job_configs(root, wider, True, folder)
        else:
            configs = iter([config])

        for each in configs:
            count += 1
            if count > MAX_JOBS:
                raise InputError(f"hydra.sweeper.params: the limit is {MAX_JOBS:,} jobs in all")
            yield each


def _compose_one(root: str, overrides: Sequence[str]) -> DictConfig:
    # Hydra merges a list or mapping into the value before it, and fails if their kinds differ.
    # So that value is cleared first.
    matches = filter(None, map(_SETS_A_COLLECTION.match, overrides))
    cleared = [f"{match[0]}null" for match in matches]
    return hydra.compose(root, [*cleared, *overrides], return_hydra_config=True)


def _sweep_within(config: DictConfig, overrides: Sequence[str], is_multirun: bool) -> list[str]:
    """The lines of hydra.sweeper.params that apply, as arguments. An override replaces its line."""
    params = config.hydra.sweeper.get("params") or {}
    if any(isinstance(text, DictConfig) for text in params.values()):
        raise hydra_keys.refusal("hydra.sweeper.params")
    given = set(map(key_of, overrides))
    arguments = [f"{key}={text}" for key, text in params.items() if key_of(key) not in given]
    if is_multirun:
        return arguments
    if arguments and config.hydra.mode is None:
        warnings.warn(
            "hydra.sweeper.params is left out, as Hydra does in a single run; add -m or "
            "hydra.mode=MULTIRUN to sweep it, or hydra.mode=RUN to say that this is meant",
            stacklevel=1,
        )
    return []


def _checked(config: DictConfig, root: str, defaults: dict[str, object]) -> Composed:
    raw: Any = OmegaConf.to_container(config)
    del raw["hydra"]
    for name, default in defaults.items():
        value = raw.setdefault(name, default)
        # The default cluster is the local one, whose keys do not fit the other kinds.
        if name != "cluster" and isinstance(value, dict) and isinstance(default, dict):
            raw[name] = default | value

    study_name = config.hydra.runtime.choices.get("study")
    raw["name"] = raw["name"] or Path(study_name or root).stem
    raw["store"] = raw["store"] or f"results/{raw['name']}.zarr"

    written = OmegaConf.create(raw)
    resolved: Any = OmegaConf.to_container(written, resolve=True, throw_on_missing=True)
    _vary_references_together(raw["sweep"], resolved["sweep"])
    return Composed(validate(Study, resolved), written)


def _vary_references_together(raw_sweep: Any, sweep: Any) -> None:
    """c3: ${sweep.c2} means that c3 follows c2, and not that all their pairs are swept."""
    if not isinstance(raw_sweep, dict):
        return
    groups = sweep.get("together")
    if not isinstance(groups, list):
        return  # the schema will say what is wrong
    for name, value in raw_sweep.items():
        reference = _SWEEP_REFERENCE.fullmatch(value) if isinstance(value, str) else None
        if reference is None:
            continue
        leader = reference[1]
        group = next((each for each in groups if leader in each), None)
        if not isinstance(group, list):
            groups.append([leader, name])
        elif name not in group:
            group.append(name)


def _check_one_plan(studies: list[Study], store_given: bool) -> None:
    first = studies[0]
    if any(each.cluster != first.cluster or each.store != first.store for each in studies):
        advice = (
            "sweep neither" if store_given else "name the store with store=…, and sweep neither"
        )
        raise InputError(f"store and cluster: a multirun has one of each; {advice}")
    cases = sum(each.sweep.count() for each in studies)
    if cases > MAX_CASES:
        raise InputError(f"sweep: the jobs have {cases:,} cases, and the limit is {MAX_CASES:,}")
