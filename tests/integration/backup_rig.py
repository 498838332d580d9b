"""The rig's stack as export and restore reach it: by the outputs that CloudFormation would give."""

from types import SimpleNamespace

from reserve_auction.aws.remote_stack import RemoteStack
from reserve_auction.aws.stores import Stores
from reserve_auction.formats.records.exports import reading_export
from reserve_auction.stages.backup.export import export_stack
from reserve_auction.stages.backup.restore import restore_stack
from reserve_auction_local.packaging import read_template

_DECLARED = read_template()["Outputs"].keys()


def clients_of(rig, status="CREATE_COMPLETE", **parameters):
    """moto's CloudFormation is slow and cannot deploy the template, so the rig's own settings answer."""
    named = {name.title().replace("_", ""): value for name, value in rig.settings.items()}
    named["AuctionStateMachine"] = named["StateMachine"]
    stack = {
        "StackStatus": status,
        "Outputs": [{"OutputKey": key, "OutputValue": named[key]} for key in named.keys() & _DECLARED],
        "Parameters": [{"ParameterKey": key, "ParameterValue": value} for key, value in parameters.items()],
    }
    cloudformation = SimpleNamespace(describe_stacks=lambda **_: {"Stacks": [stack]})
    return {**rig.cloud.clients._asdict(), "cloudformation": cloudformation}.__getitem__


def stores_of(rig, **described):
    stores = Stores(RemoteStack("reserve", clients_of(rig, **{"Paused": "true"} | described)))
    stores.clock = rig.clock
    return stores


def export(rig, path, wait_s=0, say=lambda _: None):
    export_stack(stores_of(rig), path, wait_s, say)
    return path


def restore(rig, path, **described):
    with reading_export(path) as exported:
        return restore_stack(stores_of(rig, **described), exported, lambda _: None)
