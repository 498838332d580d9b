"""How each block of the manual is tested. A page that is named nowhere here is followed with no cloud.

Commands in `sh` blocks are run, and so are `python` blocks. Any other block must be listed, by its page and
the text that it starts with. A command that is meant to fail says `# exits with N`.
"""

ON_A_DEPLOYED_STACK = [
    f"docs/{name}.md" for name in ("deployment", "operators", "providers", "alarms", "data", "backup")
]
ON_THE_LOCAL_STACK = "docs/local-stack.md"
TUTORIAL = "docs/tutorial.md"

SAVED_AS = {
    ("docs/providers.md", "serviceDay,"): "withdrawal.csv",
    ("docs/rulebooks.md", "based_on ="): "br-small.toml",
    ("docs/register.md", "providerID,"): "register.csv",
}
COPY_OF = {(TUTORIAL, "auctionUnit,basketID,"): "samples/market/orders.csv"}
PRINTED = {
    # What the last command printed, and a pattern for the parts that vary.
    ("docs/files.md", "samples/market/faulty.csv, row"): None,
    ("docs/clearing.md", "ok "): None,
    (TUTORIAL, "The gate for"): None,
    (TUTORIAL, "ACCEPTED:"): None,
    (TUTORIAL, "REFUSED:"): None,
    (TUTORIAL, "Unit "): None,
    (TUTORIAL, "auctionUnit,kind,"): None,
    ("docs/providers.md", "REFUSED:"): r"(?<=^Received ).+(?=, as)|(?<=version )\S+$|\b[0-9a-f]{32}\b",
}
SENT_TO_THE_PORTAL = {("docs/data.md", "SELECT COUNT"): "datastore_search_sql"}

# A page of None is any page. tests/unit/test_manual.py checks what can be checked without running them.
_ONLY_AWS = "It needs AWS itself"
_NESOS_DOWNLOADS = "tests/unit/cli/test_published_days.py makes such downloads"
NOT_RUN = {
    (None, "make test"): "It is what runs this",
    (None, "make install"): "The tests run in what it installs",
    (None, "source .venv/bin/activate"): "The tests run in that environment",
    (None, "make build"): "CI runs it",
    (None, "make deploy"): _ONLY_AWS,
    (None, "make demo"): "tests/e2e/test_demo.py runs the demo",
    (None, "reserve-auction demo --out out/demo"): "tests/e2e/test_demo.py runs the demo",
    (None, "make soak"): "It takes many minutes",
    (None, "make bench"): "It takes many minutes",
    (None, "make check-installs"): "It takes many minutes",
    (None, "python tests/benchmarks/"): "It takes many minutes",
    (None, "python -m tests.benchmarks."): "It takes many minutes, or rewrites a page",
    (None, "python -m tests.stored."): "It rewrites files of the checkout",
    (None, "reserve-auction fetch days"): "It would reach NESO. tests/unit/fetch uses servers on loopback",
    ("README.md", "pip install ."): "`make check-installs` does so",
    ("README.md", "reserve-auction backtest"): "It needs the fetched days. docs/backtest.md runs its like",
    ("README.md", "Sat 17 Oct"): "tests/e2e/test_demo.py compares it with what the demo prints",
    ("docs/alarms.md", "aws cloudwatch set-alarm-state"): _ONLY_AWS,
    ("docs/alarms.md", "aws logs tail"): "It is the AWS CLI's own, and no single request",
    ("docs/alarms.md", "aws sqs start-message-move-task"): _ONLY_AWS,
    ("docs/architecture.md", "flowchart"): "It is a diagram",
    ("docs/data.md", "SELECT auctionproduct"): "It needs Athena",
    ("docs/deployment.md", "export AWS_PROFILE"): _ONLY_AWS,
    ("docs/deployment.md", "SAM_CLI_TELEMETRY=0 .venv-sam/bin/sam delete"): _ONLY_AWS,
    ("docs/analysts.md", "reserve-auction audit downloads"): _NESOS_DOWNLOADS,
    ("docs/analysts.md", "reserve-auction clear downloads"): _NESOS_DOWNLOADS,
    ("docs/settlement.md", "[[changes]]"): "tests/unit/settlement/test_dated_terms.py loads it",
    ("docs/python.md", "import pandas"): "tests/unit/test_api.py runs it",
    ("docs/rulebooks.md", "br-small.toml:"): "tests/unit/merit_order/test_own_rulebook.py provokes it",
}
LISTS = (SAVED_AS, COPY_OF, PRINTED, SENT_TO_THE_PORTAL, NOT_RUN)


def entry_for(step, listed):
    """Returns the step's key in one of the lists, or None."""
    found = ((page, start) for page, start in listed if page in (None, step.page))
    return next((key for key in found if step.text.startswith(key[1])), None)
