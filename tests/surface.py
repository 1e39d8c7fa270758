"""Lists the public surface, one promise to a line.

saved/surface.txt is the surface of version 1.1.0, and surface_changes.txt has each line that has
been added (+) or withdrawn (-) since. Record additions with: ./dev python tests/surface.py
Write a withdrawal by hand, and give its upgrade step in CHANGELOG.md.
"""

import argparse
import dataclasses
import inspect
import re
import tempfile
from pathlib import Path
from unittest import mock

import yaml
from gnuradio import costasqpsk
from gnuradio.costasqpsk import analysis
from support.helpers import ROOT, cli

CHANGES = ROOT / "tests/surface_changes.txt"


def parameters(function):
    """With their places, so that one may be added at the end and nowhere else."""
    if inspect.isfunction(function) or inspect.ismethod(function):
        found = [
            str(item.replace(annotation=item.empty)) + " by name" * (item.kind == item.KEYWORD_ONLY)
            for item in inspect.signature(function).parameters.values()
        ]
    else:  # pybind11 writes the signature into the docstring
        listed = re.match(r"\w+\((.*)\) ->", function.__doc__ or "")
        found = (
            [
                re.sub(r":[^=]*(= )?", lambda m: "=" if m[1] else "", item)
                for item in listed[1].split(", ")
            ]
            if listed
            else []
        )
    return list(enumerate(item for item in found if item != "self"))


def own_members(kind):
    """Its own, and those of its private base classes."""
    public = [getattr(costasqpsk, name) for name in costasqpsk.__all__]
    ours = [base for base in kind.__bases__ if base.__module__.startswith(costasqpsk.__name__)]
    private = [base for base in ours if base not in public]
    return [key for one in (kind, *private) for key in vars(one)]


def python_names(module, prefix):
    for name in module.__all__:
        item = getattr(module, name)
        yield f"{prefix}.{name}"
        members = {"": item} if inspect.isfunction(item) else {}
        if inspect.isclass(item):
            members = {
                f".{key}": getattr(item, key)
                for key in own_members(item)
                if key == "__init__" or not key.startswith("_")
            }
            if dataclasses.is_dataclass(item):
                members |= {f".{field.name}": None for field in dataclasses.fields(item)}
        for suffix, member in members.items():
            yield f"{prefix}.{name}{suffix}"
            for place, parameter in parameters(member) if callable(member) else ():
                yield f"{prefix}.{name}{suffix} {place} {parameter}"


def flags():
    parsing = {"autospec": True, "side_effect": SystemExit}
    with mock.patch("argparse.ArgumentParser.parse_args", **parsing) as parse:
        cli("--help")
    actions = parse.call_args.args[0]._actions
    [commands] = [item for item in actions if isinstance(item, argparse._SubParsersAction)]
    for name, parser in commands.choices.items():
        for action in parser._actions:
            flag = f"command {name} {(action.option_strings or [action.dest])[-1]}"
            yield f"{flag} default={action.default}"
            yield from (f"{flag} {choice}" for choice in action.choices or ())


def companion_blocks():
    for path in (ROOT / "grc").glob("*.block.yml"):
        block = yaml.safe_load(path.read_text())
        by_id = {parameter["id"]: parameter for parameter in block["parameters"]}
        for own in block["parameters"]:
            parameter = by_id.get(own.get("base_key"), {}) | own
            yield f"block {block['id']} {parameter['id']} default={parameter.get('default')}"
            yield from (
                f"block {block['id']} {parameter['id']} {option}"
                for option in parameter.get("options", ())
            )
        for side in ("inputs", "outputs"):
            for place, port in enumerate(block.get(side, ())):
                # Of a type that depends on the parameters, the first choice counts.
                name, kind = (
                    port.get("id", place),
                    re.search(r"\w+", port.get("dtype", "message"))[0],
                )
                yield f"block {block['id']} {side} {name} {kind}"


def output_keys():
    yield from (
        f"json rx {key}" for key in cli("rx", ROOT / "tests/saved/signal.sigmf-meta", "--json").json
    )
    yield from (
        f"json design {key}"
        for key in cli("design", "--symbol-rate", 1, "--esn0", 9, "--json").json
    )
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder, "table.csv")
        cli(
            "compare",
            "--modulation",
            "qam16",
            "--esn0",
            20,
            "--count",
            4000,
            "--runs",
            2,
            "--csv",
            table,
        )
        yield from (f"csv compare {key}" for key in table.read_text().splitlines()[0].split(","))


def surface():
    modules = [*python_names(costasqpsk, "costasqpsk"), *python_names(analysis, "analysis")]
    return {*modules, *flags(), *companion_blocks(), *output_keys()}


def changes(sign):
    return {line[2:] for line in CHANGES.read_text().splitlines() if line[0] == sign}


def recorded():
    released = set((ROOT / "tests/saved/surface.txt").read_text().splitlines())
    return (released | changes("+")) - changes("-")


if __name__ == "__main__":
    added = sorted(surface() - recorded())
    CHANGES.write_text(CHANGES.read_text() + "".join(f"+ {line}\n" for line in added))
