"""Describes tonewire's public surfaces as plain data, so that two versions can be compared.

Nothing private is imported, so this runs against any version: `python surfaces.py` prints JSON.
"""

import dataclasses
import inspect
import json
import math
import re
import subprocess
import sys
from importlib.metadata import entry_points

import tonewire
import tonewire.plugins

PLUGIN_GROUPS = ("tonewire.detectors", "tonewire.filters")
# In one process, since starting Python for each command would take seconds.
PRINT_EACH_HELP = """
import contextlib, runpy, sys
for command in sys.argv[1:]:
    sys.argv[1:] = [command, "--help"]
    with contextlib.suppress(SystemExit):
        runpy.run_module("tonewire", run_name="__main__")
    print(end="\\0", flush=True)
"""


def output_of(*args):
    return subprocess.check_output([sys.executable, "-P", "-m", "tonewire", *args], text=True)


def parameters(function):
    """Each parameter's position (None if it is keyword-only) and default."""
    found = {}
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            found[parameter.name] = {
                "position": None if parameter.kind is parameter.KEYWORD_ONLY else position,
                "default": "required" if parameter.default is parameter.empty else repr(parameter.default),
            }
    return found


def python_api():
    """The signatures, and the constants and base classes, of everything in `tonewire` and `tonewire.plugins`."""
    public = {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in (tonewire, tonewire.plugins)
        for name in module.__all__
    }
    signatures, facts = {}, []
    for name, value in public.items():
        if not inspect.isclass(value):
            signatures[name] = parameters(value)
            continue
        facts += [f"{name} is a {other}" for other, base in public.items() if base in value.__mro__]
        if issubclass(value, Exception):
            facts.append(f"{name} is an Exception")
            continue
        if dataclasses.is_dataclass(value):
            facts += [f"{name} has the field {field.name}" for field in dataclasses.fields(value)]
        if value is not tonewire.Semitones:  # only `semitone_transform` makes one
            signatures[name] = parameters(value)
        for member_name, member in inspect.getmembers_static(value):
            if member_name.startswith("_"):
                continue
            if inspect.isfunction(member):
                signatures[f"{name}.{member_name}"] = parameters(member)
            elif member is None or isinstance(member, str | int | float):
                facts.append(f"{name}.{member_name} = {member!r}")
    return {"signatures": signatures, "facts": facts}


def built_in_plugins():
    """The options of each, by entry-point group and name."""
    found = {}
    for group in PLUGIN_GROUPS:
        for entry in entry_points(group=group):
            if entry.dist.name == "tonewire":
                found[f"{group}:{entry.name}"] = {
                    name: {
                        "default": repr(option.default),
                        "unit": option.unit,
                        "choices": list(option.choices),
                        "low": option.low if math.isfinite(option.low) else None,
                        "high": option.high if math.isfinite(option.high) else None,
                    }
                    for name, option in inspect.getmembers_static(entry.load())
                    if isinstance(option, tonewire.plugins.Option)
                }
    return found


def flags_in(help_text):
    """Each spelling of each flag, followed by VALUE if it needs one, or [VALUE] if it may have one."""
    flags = []
    for names, metavar in re.findall(r"^  (-[\w-]+(?:(?:, | / )-[\w-]+)*)(?: (\S+))?", help_text, re.MULTILINE):
        value = ""
        if metavar:
            value = " [VALUE]" if re.fullmatch(r"\[\w+\]", metavar) else " VALUE"
        flags += [name + value for name in re.split(r", | / ", names)]
    return flags


def command_line():
    """The flags of each command. The app's are under the empty name."""
    main_help = output_of("--help")
    listing = main_help.partition("Commands:")[2].partition("\n\n")[0]
    commands = re.findall(r"^  (\w+)", listing, re.MULTILINE)
    helps = subprocess.check_output([sys.executable, "-P", "-c", PRINT_EACH_HELP, *commands], text=True).split("\0")
    return {"": flags_in(main_help)} | dict(zip(commands, map(flags_in, helps[:-1]), strict=True))


def config_values(*args):
    """Each key's value, as `tonewire config` shows it."""
    rows = (line.split(maxsplit=2) for line in output_of("config", *args).splitlines()[1:])
    return {key: json.loads(value) for key, _origin, value in rows}


def json_shape(value, path):
    """Every path into a JSON value, with the type found there. A null says only that the path exists."""
    shape = {path}
    if isinstance(value, dict):
        shape.add(f"{path}: object")
        for key, member in value.items():
            shape |= json_shape(member, f"{path}.{key}")
    elif isinstance(value, list):
        shape.add(f"{path}: array")
    elif value is not None:
        shape.add(f"{path}: {({bool: 'boolean', str: 'string'}).get(type(value), 'number')}")
    return shape


def message_shapes(messages):
    """The `json_shape` of several events or requests together, each under its type."""
    return {path for message in messages for path in json_shape(message, message["type"])}


def metric_series(exposition):
    """The metrics' types, and their series, without the values and the labels that name a device."""
    lines = [line for line in exposition.splitlines() if not line.startswith("# HELP")]
    series = [line if line.startswith("#") else line.rpartition(" ")[0] for line in lines]
    return {re.sub(r'(_up\{name=)".*"', r"\1", each) for each in series}


if __name__ == "__main__":
    surfaces = {
        "python": python_api(),
        "plugins": built_in_plugins(),
        "commands": command_line(),
        "config_defaults": config_values(),
    }
    print(json.dumps(surfaces))
