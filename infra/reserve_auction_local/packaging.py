"""Does for an emulator what `sam build` and `sam package` do for AWS, and adapts what emulators lack."""

import hashlib
import json
import subprocess
import sys
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from samtranslator.parser.parser import Parser
from samtranslator.translator.translator import Translator
from samtranslator.yaml_helper import yaml_parse

import reserve_auction
from reserve_auction.formats.records.documents import pack
from reserve_auction_local.errors import LocalStackError

Template = dict[str, Any]
Store = Callable[[str, bytes], str]
"""Stores a zip file under a name, and returns its `s3://` address."""

_DEPENDENCIES = "DependenciesLayer"
_QUERY = "QueryLayer"


def application_folder() -> Path:
    """Returns template.yaml's folder: inside this package in a wheel, or else the checkout's root."""
    package = Path(__file__).resolve().parent
    return package / "application" if (package / "application").is_dir() else package.parents[1]


def read_template() -> Template:
    template: Template = yaml_parse((application_folder() / "template.yaml").read_text(encoding="utf-8"))
    return template


def local_template(
    store: Store,
    parameters: Mapping[str, str],
    *,
    with_dependencies: bool,
    endpoint_url: str = "",
    rulebook_file: str | None = None,
) -> Template:
    """Returns template.yaml as plain CloudFormation, with its code uploaded through `store`.

    MiniStack runs functions on this interpreter, which has the dependencies already, and would unzip their
    layer for every worker. An emulator that runs them in containers needs `with_dependencies`, and
    cannot read a `rulebook_file`: a local path that the functions get in place of the rulebook's name.
    """
    template = read_template()
    if not with_dependencies:
        del template["Resources"][_DEPENDENCIES]
        template["Globals"]["Function"]["Layers"].remove({"Ref": _DEPENDENCIES})
        del template["Resources"][_QUERY]
        for resource in template["Resources"].values():
            if {"Ref": _QUERY} in resource["Properties"].get("Layers", ()):
                resource["Properties"]["Layers"].remove({"Ref": _QUERY})
    if rulebook_file:
        template["Globals"]["Function"]["Environment"]["Variables"]["RULEBOOK"] = rulebook_file
    _serve_portal_from(template, endpoint_url)
    for name, resource in template["Resources"].items():
        _package(name, resource["Properties"], store)
        resource.pop("DeletionPolicy", None)
        resource.pop("UpdateReplacePolicy", None)
    _allow_plain_http(template)
    translator = Translator({}, Parser())
    translated: Template = translator.translate(template, dict(parameters))
    translator.metrics.publish()  # They go nowhere, but it warns of any that are left.
    return translated


def _package(name: str, properties: dict[str, Any], store: Store) -> None:
    def stored(files: Mapping[str, bytes]) -> str:
        packed = pack(files)
        return store(f"{name}-{hashlib.sha256(packed).hexdigest()[:16]}.zip", packed)

    root = application_folder()
    if "CodeUri" in properties:
        properties["CodeUri"] = stored(_files(root / properties["CodeUri"]))
    elif "DefinitionUri" in properties:
        properties["Definition"] = json.loads((root / properties.pop("DefinitionUri")).read_bytes())
    elif name in (_DEPENDENCIES, _QUERY):
        properties["ContentUri"] = stored(_build_layer(root / properties["ContentUri"], name))
    elif "ContentUri" in properties:
        core = Path(reserve_auction.__file__).parent
        properties["ContentUri"] = stored(_files(core, f"python/{core.name}/"))


def _build_layer(recipe: Path, layer: str) -> dict[str, bytes]:
    """Builds a layer of dependencies with its own Makefile, and returns its files."""
    with tempfile.TemporaryDirectory() as built:
        command = ["make", f"build-{layer}", f"ARTIFACTS_DIR={built}", f"PYTHON={sys.executable}"]
        try:
            subprocess.run(command, cwd=recipe, check=True, capture_output=True, text=True)
        except (OSError, subprocess.CalledProcessError) as error:
            cause = getattr(error, "stderr", error)
            raise LocalStackError(f"Building the dependency layer needs make and pip: {cause}") from None
        return _files(Path(built))


def _files(folder: Path, prefix: str = "") -> dict[str, bytes]:
    return {
        prefix + path.relative_to(folder).as_posix(): path.read_bytes()
        for path in sorted(folder.rglob("*"))
        if path.is_file() and "__pycache__" not in path.parts
    }


def _serve_portal_from(template: Template, endpoint_url: str) -> None:
    """Sets the portal's URL to the emulator's own path, and drops the Glue tables, as it has no Athena."""
    address = {"Fn::Join": ["", [f"{endpoint_url}/_aws/execute-api/", {"Ref": "PortalApi"}, "/$default"]]}
    resources = template["Resources"]
    resources["PortalFunction"]["Properties"]["Environment"]["Variables"]["PORTAL_URL"] = address
    template["Outputs"]["PortalUrl"]["Value"] = address
    del template["Outputs"]["AthenaDatabase"]
    for name in [name for name, resource in resources.items() if resource["Type"].startswith("AWS::Glue::")]:
        del resources[name]


def _allow_plain_http(template: Template) -> None:
    for name, resource in list(template["Resources"].items()):
        if resource["Type"] in ("AWS::S3::BucketPolicy", "AWS::SQS::QueuePolicy", "AWS::SNS::TopicPolicy"):
            policy = resource["Properties"]["PolicyDocument"]
            policy["Statement"] = [part for part in policy["Statement"] if part.get("Sid") != "TlsOnly"]
            if not policy["Statement"]:
                del template["Resources"][name]
