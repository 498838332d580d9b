"""The manual's links lead somewhere, each of its blocks is accounted for, and its offline commands run."""

import re
import shutil
import tomllib
from urllib.parse import unquote, urlsplit

import botocore.session
import pytest
import typer
from botocore.validate import validate_parameters

from reserve_auction.cli.main import app
from tests.manual import accounts
from tests.manual.accounts import entry_for
from tests.manual.aws_lines import request_of
from tests.manual.pages import PAGES, ROOT, anchors_of, links_of, steps_of
from tests.manual.reader import PROGRAMS, Reader

pytestmark = pytest.mark.slow

STEPS = [step for page in PAGES for step in steps_of(page)]
NOT_RUN = [step for step in STEPS if entry_for(step, accounts.NOT_RUN)]
OFFLINE = sorted(
    {step.page for step in STEPS if step not in NOT_RUN}
    - {*accounts.ON_A_DEPLOYED_STACK, accounts.ON_THE_LOCAL_STACK, accounts.TUTORIAL, "docs/clearing.md"}
)


def test_every_link_leads_to_a_file_and_every_anchor_to_a_heading():
    def leads_somewhere(page, link):
        target = ((ROOT / page).parent / unquote(link.path)).resolve() if link.path else ROOT / page
        if not (target.is_relative_to(ROOT) and target.exists()):
            return False
        return not link.fragment or link.fragment in anchors_of(target.relative_to(ROOT).as_posix())

    pages = [*PAGES, "CONTRIBUTING.md"]
    links = [(page, link) for page in pages for link in map(urlsplit, links_of(page)) if not link.scheme]
    assert links
    assert [(page, link.geturl()) for page, link in links if not leads_somewhere(page, link)] == []


def test_the_table_of_format_versions_is_that_of_the_source():
    # A private name, such as that of the version of `audit --json`, versions nothing that is stored.
    declaration = re.compile(r"^([A-Z]\w*_FORMAT_VERSION)\b[^=\n]*= (\d+)", re.MULTILINE)
    modules = (
        path for folder in ("layers/core", "functions", "infra") for path in (ROOT / folder).rglob("*.py")
    )
    declared = [found for path in modules for found in declaration.findall(path.read_text(encoding="utf-8"))]
    page = (ROOT / "docs/releases.md").read_text(encoding="utf-8")
    assert declared
    assert sorted(re.findall(r"^\| `(\w+_FORMAT_VERSION)` \| (\d+) \|", page, re.MULTILINE)) == sorted(
        declared
    )


def test_the_glossary_has_every_product():
    rulebook = tomllib.loads(
        (ROOT / "layers/core/reserve_auction/rulebooks/eac.toml").read_text(encoding="utf-8")
    )
    products = {product for service in rulebook["services"] for product in service["products"]}
    assert (
        set(re.findall(r"\| ([A-Z]{3})(?= \|)", (ROOT / "docs/glossary.md").read_text(encoding="utf-8")))
        == products
    )


def test_every_block_is_run_or_listed():
    def is_run(step):
        return step.language == "python" or (step.language == "sh" and step.words[0] in PROGRAMS)

    unlisted = [step for step in STEPS if not any(entry_for(step, listed) for listed in accounts.LISTS)]
    assert [str(step) for step in unlisted if not is_run(step)] == [], "See tests/manual/accounts.py"


def test_no_step_that_is_run_fetches_days():
    fetching = [step for step in STEPS if re.search(r"fetch[ _]days", step.text)]
    assert fetching
    assert [str(step) for step in fetching if step not in NOT_RUN] == []


def test_nothing_is_listed_that_the_manual_has_dropped():
    for listed in accounts.LISTS:
        assert listed.keys() - {entry_for(step, listed) for step in STEPS} == set()


@pytest.mark.parametrize("step", [step for step in NOT_RUN if step.language == "sh"], ids=str)
def test_a_command_that_is_not_run_names_only_what_exists(step):
    match step.words:
        case ["make", target, *variables]:
            makefile = (ROOT / "Makefile").read_text()
            assert f"\n{target}:" in makefile
            assert all(f"$({variable.partition('=')[0]})" in makefile for variable in variables)
            for parameter in re.findall(r'PARAMETERS="(\w+)=', step.text):
                assert f"\n  {parameter}:\n" in (ROOT / "template.yaml").read_text()
        case ["source", script]:
            assert f"\nBIN := {script.removesuffix('/activate')}\n" in (ROOT / "Makefile").read_text()
        case ["python", "-m", module, *_]:
            assert (ROOT / f"{module.replace('.', '/')}.py").is_file()
        case ["python", script, *_]:
            assert (ROOT / script).is_file()
        case ["pip", "install", folder]:
            assert (ROOT / folder / "pyproject.toml").is_file()
        case ["reserve-auction", "fetch", command, *arguments]:
            typer.main.get_command(app).commands["fetch"].commands[command].make_context(command, arguments)
        case ["reserve-auction", command, *arguments]:
            typer.main.get_command(app).commands[command].make_context(command, arguments)
        case ["aws", "cloudwatch" | "sqs", *_]:
            service, operation, parameters = request_of(step.words)
            model = botocore.session.get_session().get_service_model(service)
            validate_parameters(parameters, model.operation_model(operation).input_shape)
        case ["aws", "logs", "tail", group, *_]:
            named = group.replace("reserve", "${AWS::StackName}")
            assert re.search(
                rf"LogGroupName: .*{re.escape(named)}\W*$", (ROOT / "template.yaml").read_text(), re.M
            )
        case words:
            assert words[0] == "export" or words[1] == ".venv-sam/bin/sam", "Add a check for it"


@pytest.mark.parametrize("page", OFFLINE)
def test_a_page_can_be_followed_with_no_cloud(page, tmp_path, run):
    reader = Reader(page, tmp_path, run, {"RESERVE_AUCTION_HOME": str(tmp_path / "home")})
    commands = [step.words[:2] for step in reader.steps if step.language == "sh"]
    assert not {"local", "demo"} & {words[-1] for words in commands}, "Nothing here would stop its stack"
    reader.follow()


def test_the_audits_page_can_be_followed(tmp_path, run):
    reader = Reader("docs/clearing.md", tmp_path, run)
    result = reader.folder / "result"
    reader.follow(until="audit downloads")
    shutil.copytree(result, reader.folder / "downloads", ignore=shutil.ignore_patterns("*.json"))
    reader.follow(until="FAIL")

    for table in result.glob("*.csv"):
        table.write_bytes(table.read_bytes().replace(b",3.10", b",2.00"))
    ran = run("audit", result)
    assert ran.status == 1
    reader.printed = ran.out
    reader.follow()
