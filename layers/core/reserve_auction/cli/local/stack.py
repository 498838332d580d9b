"""`reserve-auction local`."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated

import typer

from reserve_auction.cli.local.lifecycle import check_time_limit, local_extra
from reserve_auction.cli.remote.stack_access import AsJson, Day, london_moment
from reserve_auction.cli.terminal import err, out, print_json, working

if TYPE_CHECKING:
    from reserve_auction_local.schedules import StageRun
    from reserve_auction_local.stacks import Stack

app = typer.Typer(
    help="""Run the deployment on this machine, with no Docker or AWS account.

    Example: reserve-auction local up
    """,
    no_args_is_help=True,
    rich_markup_mode=None,
)

_KILLED = "was killed, and has lost whatever it did since it was started."

StackName = Annotated[
    str | None,
    typer.Option(
        "--stack", metavar="NAME", envvar="RESERVE_AUCTION_STACK", help="Which stack, if several are running."
    ),
]


@app.command()
def up(
    rules: Annotated[
        str | None,
        typer.Option(metavar="NAME|FILE", help="Deploy this rulebook's stack, beside any others."),
    ] = None,
    port: Annotated[
        int | None, typer.Option(min=1, max=65535, help="Otherwise 4566, or any that is free.")
    ] = None,
    time_limit: Annotated[float, typer.Option(metavar="SECONDS", help="The longest a search may take.")] = 60,
) -> None:
    """Start MiniStack on loopback, and deploy template.yaml to it.

    Without --rules it deploys the stacks that were there before, or at first one for eac.

    To use a LocalStack that you already run, set RESERVE_AUCTION_ENDPOINT=http://localhost:4566.

    Example: reserve-auction local up --rules br-2022
    """
    check_time_limit(time_limit)
    with local_extra():
        from reserve_auction_local.starting import bring_up

        with working("Starting the local stack"):
            stacks = bring_up(port, time_limit, rules, err.print)
        for stack in stacks:
            _describe(stack)


@app.command()
def status(as_json: AsJson = False) -> None:
    """Show each local stack: its address, its rulebook, its clock and its buckets.

    Example: reserve-auction local status --json
    """
    with local_extra():
        from reserve_auction_local.stacks import known_stacks

        stacks = known_stacks()
        if as_json:
            print_json(list(map(_facts, stacks)))
            return
        for stack in stacks:
            if stack.is_running():
                _describe(stack)
            elif stack.was_killed():
                out.print(f"{stack.deployment.name} {_KILLED}")
            else:
                out.print(f"{stack.deployment.name} is not running. Its data is in {stack.folder}")
        if not stacks:
            out.print("The local stack is not running. Start it with: reserve-auction local up")


@app.command()
def down(
    forget: Annotated[bool, typer.Option("--forget", help="Delete their data as well.")] = False,
) -> None:
    """Stop the local stacks, keeping their data, and remove any that `demo --keep` left.

    Example: reserve-auction local down --forget
    """
    with local_extra():
        from reserve_auction_local.stacks import known_stacks

        stacks = known_stacks()
        for stack in stacks:
            name = stack.deployment.name
            if forget or stack.is_demo:
                stack.forget()
                out.print(f"Removed {name}.")
            elif stack.emulator_id:
                stack.stop()
                kept = f"Stopped {name}. Its data is kept for the next `local up`."
                out.print(f"{name} {_KILLED}" if stack.was_killed() else kept)
            else:
                out.print(f"Left {name} on your own emulator. To delete it there, add --forget.")
        if not stacks:
            out.print("No local stack was running.")


@app.command("open")
def open_gate(day: Day, stack: StackName = None) -> None:
    """Move the clock on to a gate's opening, and fire its schedule.

    Example: reserve-auction local open 2026-11-01
    """
    with local_extra():
        from reserve_auction.formats.wording import london_time
        from reserve_auction_local import schedules
        from reserve_auction_local.errors import LocalStackError
        from reserve_auction_local.stacks import running_stack

        deployment = running_stack(stack).deployment
        closes = deployment.platform.auctions.on(day.date()).closes
        if deployment.clock.has_been_set() and (now := deployment.clock.now()) >= closes:
            raise LocalStackError(
                f"That gate closed at {london_time(closes)}, and the clock shows {london_time(now)}. "
                "It never goes back: choose a later day, or start afresh with `local down --forget`."
            )
        schedules.open_gate(deployment, day.date())
        out.print(f"The gate for {day.date()} is open until {london_time(closes)}.")
        out.print(f"The clock shows {london_time(deployment.clock.now())}.")


@app.command("close")
def close_gate(day: Day, stack: StackName = None) -> None:
    """Move the clock on to a gate's closing, fire its schedule, and follow the run to publication.

    Example: reserve-auction local close 2026-11-01 --stack reserve-auction-br-2022
    """
    with local_extra():
        from reserve_auction.aws.auctions import Milestone
        from reserve_auction.stages.storage_keys import report_folder
        from reserve_auction_local import schedules
        from reserve_auction_local.stacks import running_stack

        deployment = running_stack(stack).deployment
        _follow(schedules.close_gate(deployment, day.date()))
        auction = deployment.platform.auctions.on(day.date())
        if Milestone.PUBLISHED in auction.reached:
            out.print(f"Published at s3://{deployment.outputs['ReportBucket']}/{report_folder(auction)}")
        else:
            command = f"reserve-auction operator status --local --stack {deployment.name}"
            out.print(f"Nothing is published yet. See: {command}")


@app.command()
def advance(
    time: Annotated[str, typer.Argument(metavar="TIME", help='Such as "2026-10-31 15:00".')],
    stack: StackName = None,
) -> None:
    """Move the clock on to a London time, and fire the timekeeper, which does whatever is then due.

    Example: reserve-auction local advance "2026-10-31 15:00"
    """
    moment = london_moment(time, "TIME")
    with local_extra():
        from reserve_auction.formats.wording import london_time
        from reserve_auction_local import schedules
        from reserve_auction_local.stacks import running_stack

        deployment = running_stack(stack).deployment
        if deployment.clock.has_been_set() and moment < deployment.clock.now():
            err.print("That time has passed, and the clock never goes back.")
        schedules.advance_clock(deployment, moment)
        _follow(schedules.follow_each(deployment, schedules.run_timekeeper(deployment)))
        out.print(f"The clock shows {london_time(deployment.clock.now())}.")


def _follow(stages: Iterable["StageRun"]) -> None:
    with working("Running the auction") as progress:
        for stage in stages:
            if stage.seconds is None:
                progress(stage.name)


def _facts(stack: "Stack") -> dict[str, object]:
    deployment, running = stack.deployment, stack.is_running()
    return {
        "stack_name": deployment.name,
        "rules": deployment.rules,
        "running": running,
        "endpoint_url": deployment.endpoint.url,
        "folder": str(stack.folder),
        "clock": deployment.clock.now().isoformat() if running else None,
        "outputs": deployment.outputs if running else {},
    }


def _describe(stack: "Stack") -> None:
    from reserve_auction.formats.wording import london_time

    deployment = stack.deployment
    out.print(f"{deployment.name} is running at {deployment.endpoint.url}")
    facts = {
        "Rules": deployment.rules,
        "Clock": london_time(deployment.clock.now()),
        **{name: value for name, value in sorted(deployment.outputs.items()) if name.endswith("Bucket")},
        "Folder": str(stack.folder),
    }
    for name, value in facts.items():
        out.print(f"  {name:<14} {value}")
