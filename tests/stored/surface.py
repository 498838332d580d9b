"""Records what is public in public_surface.txt: python -m tests.stored.surface

Each promise has its own line, so that whatever would break a user's program removes one.
"""

import argparse
import ast
import dataclasses
import inspect
import re
import runpy
import sys
import textwrap
from pathlib import Path

import typer.main

from reserve_auction import api
from reserve_auction.cli.main import app
from reserve_auction.formats.rulebooks import load_rulebook
from reserve_auction.market.faults import Fault
from reserve_auction.portal.ckan.actions import ACTIONS
from reserve_auction.portal.resources import package_of
from reserve_auction_local.packaging import application_folder, read_template
from tests.stored.editions import RULEBOOKS

RECORD = Path(__file__).with_name("public_surface.txt")
HEADING = (
    "# What every later release must keep (docs/releases.md). Add to it with: python -m tests.stored.surface"
)
ADDRESSES = (
    "/",
    "/index.html",
    "/archive/{rules}/{month}.html",
    "/dataset/{package}",
    "/gates/{rules}/{day}/gate.json",
    "/gates/{rules}/{day}/windows.csv",
    "/reports/{rules}/latest/",
    "/reports/{rules}/latest/results_summary.csv",
    "/reports/{rules}/{day}/",
    "/reports/{rules}/{day}/clearing.json",
    "/reports/{rules}/{day}/datapackage.json",
    "/reports/{rules}/{day}/revisions/1/",
    *(
        f"/reports/{{rules}}/{{day}}/{table}.{suffix}"
        for table in ("sell_orders", "buy_orders", "results_summary", "results_by_unit")
        for suffix in ("csv", "parquet")
    ),
)
"""The portal has no table of these. test_stored.py asks it for each."""


def recorded():
    return {line for line in RECORD.read_text().splitlines() if line and not line.startswith("#")}


def surface():
    return {*_command("reserve-auction", typer.main.get_command(app)), *_python(), *_portal(), *_template()}


def _command(name, command):
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    options = [each for each in command.params if each not in arguments]
    needed = [each.opts[0] for each in options if each.required]
    needed += ["ARGUMENT" for each in arguments if each.required]
    yield f"command {name}: needs {' '.join(sorted(needed)) or 'nothing'}"
    for place, argument in enumerate(arguments, 1):
        yield from _parameter(f"command {name}: argument {place}", argument)
    for option in options:
        for flag in (*option.opts, *option.secondary_opts):
            yield from _parameter(f"command {name}: {flag}", option)
    if hasattr(command, "list_commands"):
        context = typer.Context(command)
        for each in command.list_commands(context):
            yield from _command(f"{name} {each}", command.get_command(context, each))


def _parameter(name, parameter):
    is_flag = getattr(parameter, "is_flag", False)
    described = parameter.type_descriptor
    choices = [getattr(choice, "value", choice) for choice in described.choices or ()]
    kind = "a flag" if is_flag else "a choice" if choices else _annotation(described.annotation)
    repeated = ", repeated" if parameter.multiple or parameter.nargs == -1 else ""
    default = getattr(parameter.default, "value", parameter.default)
    yield f"{name} is {kind}{repeated}" + ("" if is_flag or default is None else f", by default {default!r}")
    yield from (f"{name} may be {choice}" for choice in choices)
    if parameter.envvar:
        yield f"{name} is read from ${parameter.envvar}"


def _python():
    for name in api.__all__:
        if inspect.isclass(value := getattr(api, name)):
            yield from _class(f"python api.{name}", value)
        else:
            yield from _function(f"python api.{name}", value)
    yield from _class("python api.Refusal.faults[]", Fault)


def _class(name, kind):
    yield f"{name} is " + ("an exception" if issubclass(kind, Exception) else "a class")
    for field in dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ():
        if not field.name.startswith("_"):
            yield f"{name}.{field.name}: {_annotation(field.type)}"
    for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(kind)))):
        is_set = isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
        if is_set and ast.unparse(node.value) == "self" and not node.attr.startswith("_"):
            yield f"{name}.{node.attr} is an attribute"
    for member, value in vars(kind).items():
        if isinstance(value, property) and not member.startswith("_"):
            yield f"{name}.{member}: {_annotation(inspect.signature(value.fget).return_annotation)}"
        elif inspect.isfunction(value) and not member.startswith("_"):
            yield from _function(f"{name}.{member}", value)


def _function(name, function):
    signature = inspect.signature(function)
    parameters = [each for each in signature.parameters.values() if each.name != "self"]
    needed = ", ".join(each.name for each in parameters if each.default is each.empty)
    yield f"{name}({needed}) -> {_annotation(signature.return_annotation)}"
    for place, each in enumerate(parameters, 1):
        how = "keyword" if each.kind is each.KEYWORD_ONLY else f"argument {place}"
        default = "" if each.default is each.empty else f" = {each.default!r}"
        yield f"{name}: {how}, {each.name}: {_annotation(each.annotation)}{default}"


def _annotation(annotation):
    """Without modules, which may move."""
    text = annotation if isinstance(annotation, str) else inspect.formatannotation(annotation)
    return re.sub(r"(\w+\.)+(?=\w)", "", text)


def _portal():
    resolver = runpy.run_path(str(application_folder() / "functions/portal/app.py"))["app"]
    for route in (*resolver._static_routes, *resolver._dynamic_routes):
        yield f"portal {route.method} {route.path}"
    yield from (f"portal GET {address}" for address in ADDRESSES)
    yield from (f"portal action {name}" for name in ACTIONS)
    for rules in RULEBOOKS:
        package = package_of(load_rulebook(rules))
        yield f"portal of {rules}: package {package.name}"
        for each in package.resources.values():
            yield f"portal of {rules}: {each.table.name}{', daily,' * each.daily} is resource {each.id}"


def _template():
    template = read_template()
    needed = sorted(name for name, each in template["Parameters"].items() if "Default" not in each)
    yield f"template needs {' '.join(needed) or 'no parameter'}"
    for name, each in template["Parameters"].items():
        yield f"template parameter {name} is {each['Type']}, by default {each.get('Default')!r}"
        yield from (f"template parameter {name} may be {value}" for value in each.get("AllowedValues", ()))
    yield from (f"template output {name}" for name in template["Outputs"])
    for name, each in template["Resources"].items():
        if each["Type"] in ("AWS::S3::Bucket", "AWS::DynamoDB::Table") and name in template["Outputs"]:
            yield f"template resource {name} is {each['Type']}"


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.stored.surface", description=__doc__)
    parser.add_argument(
        "--replace", action="store_true", help="drop lines too: only if no release has had them"
    )
    found = surface()
    if not parser.parse_args().replace and (gone := sorted(recorded() - found)):
        sys.exit("\n".join(["Nothing was recorded, because these are gone or have changed:", *gone]))
    RECORD.write_text("\n".join([HEADING, *sorted(found), ""]))


if __name__ == "__main__":
    main()
