"""Prints, as JSON, all that a program may rely on in whichever `cohort` is importable.

It runs in a study folder, which the review page's routes need.
"""

import inspect
import json
import re

import numpy as np
import typer
from pydantic import BaseModel

import cohort
from cohort.cli.app import app
from cohort.config.base import PredictionTask
from cohort.config.top_level import TopLevel
from cohort.corrections.edits import EDITS
from cohort.ecg.parameters import PARAMETERS
from cohort.review.routes import build_app
from cohort.studies.kinds import kind_names, settings_model

REQUIRED = "required"


def arguments(function):
    return {
        name: {
            "default": REQUIRED if own.default is own.empty else repr(own.default),
            **({"position": place} if own.kind < own.KEYWORD_ONLY else {}),
        }
        for place, (name, own) in enumerate(inspect.signature(function).parameters.items())
    }


def python_names():
    names = {name: getattr(cohort, name) for name in cohort.__all__}
    return {
        name: arguments(own)
        if inspect.isfunction(own)
        else {base.__name__: {} for base in own.mro()}
        for name, own in names.items()
    }


def returned_values():
    recording = cohort.open_recording("recordings/sim_rest_free01_1.hea")
    members = {name: getattr(recording, name) for name in dir(recording) if name[0] != "_"}
    tables = cohort.annotate(recording)._asdict()
    return {
        "recording": {k: arguments(v) if callable(v) else {} for k, v in members.items()},
        "annotation": {
            name: {"position": place, **table.dtypes.astype(str)}
            for place, (name, table) in enumerate(tables.items())
        },
        "scores": {name: {} for name in cohort.score_marks(np.arange(3.0), np.arange(3.0))},
    }


def commands():
    root = typer.main.get_command(app)
    return {
        name: {
            (flag if flag.startswith("-") else f"argument {place}"): {
                "default": REQUIRED if option.required else repr(option.default),
                **{key: getattr(option, key, None) for key in ("is_flag", "multiple", "envvar")},
            }
            for place, option in enumerate(command.params)
            for flag in option.opts
        }
        for name, command in {"": root, **root.commands}.items()
    }


def config_keys(model):
    return {
        name: config_keys(type(field.default))
        if isinstance(field.default, BaseModel)
        else {
            "default": REQUIRED if field.is_required() else repr(field.default),
            "choices": {word: {} for word in re.findall(r"'(\w+)'[],]", str(field.annotation))},
        }
        for name, field in model.model_fields.items()
    }


def schema_fields(schemas):
    return {
        name: {
            field: {"default": REQUIRED if field in schema.get("required", ()) else "optional"}
            for field in schema["properties"]
        }
        for name, schema in schemas.items()
    }


def routes():
    described = build_app("token", "tester").openapi()
    return {
        "bodies": schema_fields(described["components"]["schemas"]),
        **{
            f"{method} {path}": {
                own["name"]: {"default": REQUIRED if own["required"] else "optional"}
                for own in route.get("parameters", ())
            }
            for path, methods in described["paths"].items()
            for method, route in methods.items()
        },
    }


if __name__ == "__main__":
    models = {"top level": TopLevel, "prediction task": PredictionTask}
    models |= {kind: settings_model(kind) for kind in kind_names()}
    surface = {
        "python": python_names(),
        "returned": returned_values(),
        "commands": commands(),
        "config": {name: config_keys(model) for name, model in models.items()},
        "delineators": {name: {f: {} for f in own._fields} for name, own in PARAMETERS.items()},
        "edits": schema_fields(EDITS.json_schema()["$defs"]),
        "routes": routes(),
    }
    print(json.dumps(surface))
