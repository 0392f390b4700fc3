"""What a program can rely on, as plain data: Python's names, the commands, and Blender's operators and settings.

With a release's checkout installed, this records it:

    python tests/promises/interface.py tests/promises/releases/COMMIT.json
"""

import argparse
import dataclasses
import inspect
import json
import os
import sys
from pathlib import Path

import handtake
from handtake.cli.main import parser

_PLAIN = (type(None), bool, int, float, str)


def python_interface():
    found = {}
    for name in handtake.__all__:
        thing = getattr(handtake, name)
        if not inspect.isclass(thing):
            found[name] = {"parameters": _parameters(thing)}
            continue
        found[name] = {"bases": [base.__name__ for base in thing.__mro__[1:]]}
        if inspect.isfunction(thing.__init__):
            found[name]["parameters"] = _parameters(thing)
        fields = [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
        own = [member for base in thing.__mro__ if base.__module__.startswith("handtake") for member in vars(base)]
        for member in (*fields, *own):
            if not member.startswith("_"):
                value = getattr(thing, member, None)
                found[f"{name}.{member}"] = {"parameters": _parameters(value)} if inspect.isroutine(value) else {}
    return found


def command_interface():
    top = parser()
    commands = next(action for action in top._actions if isinstance(action, argparse._SubParsersAction))
    found = {flag: {} for action in top._actions for flag in action.option_strings}
    for name, command in commands.choices.items():
        required = [
            action.option_strings[-1] for action in command._actions if action.option_strings and action.required
        ]
        positionals = [action for action in command._actions if not action.option_strings]
        required += [f"#{k}" for k, action in enumerate(positionals) if action.required]
        found[name] = {"required": required}
        for action in command._actions:
            for flag in action.option_strings or [f"#{positionals.index(action)}"]:
                found[f"{name} {flag}"] = {
                    "action": type(action).__name__,
                    "nargs": action.nargs,
                    "default": _plain(action.default),
                    "choices": action.choices and list(action.choices),
                }
    return found


def blender_interface():
    """The add-on must be registered."""
    import bpy

    found = {}
    for name in dir(bpy.ops.handtake):
        found[f"ops.{name}"] = {}
        found |= _properties(f"ops.{name}", getattr(bpy.ops.handtake, name).get_rna_type().properties)
    for owner in (bpy.types.Scene, bpy.types.Object):
        ours = [each for each in owner.bl_rna.properties if each.identifier.startswith("handtake")]
        found |= _properties(owner.__name__, ours)
    return found


def breaks(released, now):
    """In words, each way in which a program written against `released` could fail on `now`. Additions are no break."""
    found = []
    for name, old in released.items():
        if name not in now:
            found.append(f"{name} is gone")
            continue
        for fact, was in old.items():
            if not _still_holds(fact, was, now[name].get(fact)):
                found.append(f"{name}: its {fact} changed from {was} to {now[name].get(fact)}")
    return found


def _still_holds(fact, was, now):
    match fact:
        case "parameters":
            return now is not None and _takes_the_same_calls(was, now)
        case "required":
            return set(now) <= set(was)
        case "choices":
            return now is None or (was is not None and set(was) <= set(now))
        case "bases" | "items":
            return all(each in now for each in was)
        case "range":
            return now[0] <= was[0] and was[1] <= now[1]
    return was == now


def _takes_the_same_calls(was, now):
    def in_order(parameters):
        return [name for name, text in parameters.items() if text.startswith("POSITIONAL")]

    def is_kept(name):
        may_be_left_out_now = "=" not in was[name] and now.get(name, "").startswith(was[name])
        return now.get(name) == was[name] or may_be_left_out_now

    added_are_optional = all("=" in now[name] or now[name].startswith("VAR") for name in now.keys() - was.keys())
    return all(map(is_kept, was)) and added_are_optional and in_order(now)[: len(in_order(was))] == in_order(was)


def _parameters(function):
    found = {}
    for name, parameter in inspect.signature(function).parameters.items():
        found[name] = parameter.kind.name
        if parameter.default is not parameter.empty:
            found[name] += f"={_plain(parameter.default)!r}"
    return found


def _plain(value):
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return value if isinstance(value, _PLAIN) else str(value) if isinstance(value, Path) else "..."


def _properties(path, properties):
    found = {}
    for each in properties:
        if each.identifier == "rna_type":
            continue
        name = f"{path}.{each.identifier}"
        facts = found[name] = {"type": each.type}
        if each.type in ("POINTER", "COLLECTION"):
            if each.fixed_type.identifier.startswith("Handtake"):
                found |= _properties(name, each.fixed_type.properties)
            continue
        facts["default"] = list(each.default_array) if getattr(each, "is_array", False) else each.default
        if each.type == "ENUM":  # a .blend stores the number, and a script gives the name
            facts["items"] = [f"{item.identifier}={item.value}" for item in each.enum_items]
        elif each.type in ("INT", "FLOAT"):
            facts["range"] = [each.hard_min, each.hard_max]
    return found


if __name__ == "__main__":
    import handtake_blender

    handtake_blender.register()
    parts = {"python": python_interface(), "commands": command_interface(), "blender": blender_interface()}
    blocks = [
        f'"{part}": {{\n' + ",\n".join(f" {json.dumps(k)}: {json.dumps(v)}" for k, v in entries.items()) + "\n}"
        for part, entries in parts.items()
    ]
    Path(sys.argv[1]).write_text("{" + ",\n".join(blocks) + "}\n", "utf-8")
    os._exit(0)  # the bpy module can hang as Python shuts down
