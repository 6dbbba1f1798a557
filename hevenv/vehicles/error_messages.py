"""From pydantic's list of faults to one line that names the key and the fix."""

import typing
from typing import Any

from pydantic import BaseModel, ValidationError

from hevcommon.errors import unknown
from hevenv.vehicles.vehicle import Vehicle


def sections_in(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [section for part in typing.get_args(annotation) for section in sections_in(part)]


def explain(error: ValidationError) -> str:
    """Pydantic's most telling complaint, as the dotted key and what it needs."""
    fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    sections: list[type[BaseModel]] = [Vehicle]
    keys: list[str] = []
    siblings: list[str] = []
    for part in fault["loc"]:
        if len(sections) > 1:  # this part names the chosen model and is no key
            sections = [
                s for s in sections if part in typing.get_args(s.model_fields["model"].annotation)
            ]
        elif sections and isinstance(part, str):
            keys.append(part)
            siblings = list(sections[0].model_fields)
            field = sections[0].model_fields.get(part)
            sections = sections_in(field.annotation) if field else []
    key = ".".join(keys)
    match fault["type"]:
        case "extra_forbidden":
            return str(unknown("setting", key, siblings))
        case "missing":
            return f"{key} is missing; add it"
        case "union_tag_invalid":
            context = fault["ctx"]
            return str(
                unknown(f"{key}.model", context["tag"], [context["expected_tags"].replace("'", "")])
            )
        case "union_tag_not_found":
            return f"{key}.model is missing; add it"
        case "value_error":
            return f"{key}: {fault['ctx']['error']}".removeprefix(": ")
        case "tuple_type":
            return f"{key} is {fault['input']!r:.60}: input should be a list in square brackets"
        case "model_type" | "model_attributes_type":
            return f"{key} is a group of settings; set the keys inside it"
    return f"{key} is {fault['input']!r:.60}: {fault['msg'][0].lower()}{fault['msg'][1:]}"
