"""Checking a composed config, with errors that name the key, the value and the mend."""

import difflib
from typing import Any

from pydantic import BaseModel, ValidationError

from syncstudy.errors import InputError
from syncstudy.study.clusters.schema import KINDS, PRIVATE
from syncstudy.study.schema import Study
from syncstudy.study.values import Explained


def validate(config: dict[str, Any]) -> Study:
    try:
        return Study.model_validate(config)
    except ValidationError as found:
        messages: dict[str, str] = {}
        for error in found.errors():
            message = _explain(dict(error))
            messages.setdefault(message.partition(":")[0], message)
        raise InputError("\n".join(messages.values())) from None


def _explain(error: dict[str, Any]) -> str:
    section: type[BaseModel] = Study
    names: list[str] = []
    field = None
    for part in error["loc"]:
        if names == ["cluster"] and part in KINDS and section is Study:
            section, field = KINDS[part], None
            continue
        if field is not None and field.title:
            break
        names.append(str(part))
        field = section.model_fields.get(part)
        if field and isinstance(field.annotation, type) and issubclass(field.annotation, BaseModel):
            section = field.annotation
    name, cause = ".".join(names), error.get("ctx", {}).get("error")
    if isinstance(cause, Explained):
        return f"{name}: {cause}" if field is not None and field.title else str(cause)
    if error["type"] == "extra_forbidden":
        close = difflib.get_close_matches(names[-1].lower(), section.model_fields, 1)
        known = f"did you mean {'.'.join([*names[:-1], *close])}?" if close else None
        return f"{name}: there is no such key; {known or 'use ' + ', '.join(section.model_fields)}"
    if error["type"] == "missing" and len(names) == len(
        [p for p in error["loc"] if p not in KINDS]
    ):
        return f"{name}: this key is missing; list `config` among your own config's defaults"
    if field is None or not field.examples:
        mend = (
            f"one of {', '.join(KINDS)}" if name == "cluster" else f"keys, as in {name}.KEY=VALUE"
        )
        return f"{name}: this is a group; use {mend}"
    value = "this value" if name.removeprefix("cluster.") in PRIVATE else _shown(error["input"])
    example = f"{name}={field.examples[0]}"
    return f"{name}: {value} is not {field.title}; use {field.description}, such as {example}"


def _shown(value: Any) -> str:
    text = "null" if value is None else repr(value)
    return text if len(text) < 60 else f"{text[:57]}…"
