"""The functions that `sam build` made, as its template lists them."""

from functools import cache
from pathlib import Path
from typing import NamedTuple

from samtranslator.yaml_helper import yaml_parse

MAX_BYTES = 262_144_000
"""Lambda's limit on a function with its layers, unzipped."""


class BuildError(Exception):
    pass


class BuiltFunction(NamedTuple):
    name: str
    runtime: str
    handler: str
    code: Path
    layers: tuple[Path, ...]

    @property
    def unzipped_bytes(self):
        return sum(map(_bytes_in, (self.code, *self.layers)))


def built_functions(folder):
    folder = folder.resolve()
    template = yaml_parse((folder / "template.yaml").read_text(encoding="utf-8"))
    resources, shared = template["Resources"], template["Globals"]["Function"]
    functions = []
    for name, resource in resources.items():
        if resource["Type"] == "AWS::Serverless::Function":
            own = resource["Properties"]
            stated = shared | own
            layers = [resources[each["Ref"]] for each in (*shared.get("Layers", ()), *own.get("Layers", ()))]
            folders = tuple(folder / layer["Properties"]["ContentUri"] for layer in layers)
            functions.append(
                BuiltFunction(name, stated["Runtime"], stated["Handler"], folder / own["CodeUri"], folders)
            )
    return functions


def check_sizes(functions):
    if large := [function.name for function in functions if function.unzipped_bytes >= MAX_BYTES]:
        raise BuildError(f"Lambda would refuse {', '.join(large)}: the limit is {MAX_BYTES:,} bytes.")


@cache
def _bytes_in(folder):
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())
