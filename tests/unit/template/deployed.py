"""template.yaml as CloudFormation would make it on AWS, for given parameters."""

import json
import re
from functools import cache

from samtranslator.parser.parser import Parser
from samtranslator.translator.translator import Translator

from reserve_auction_local.packaging import application_folder, read_template

ACCOUNT = "123456789012"
MAX_NAME_LENGTH = "a-stack-with-the-longest-name-allowed-40"
_NO_VALUE = object()
_MANAGED = "arn:aws:iam::aws:policy/service-role/"


@cache
def translated():
    """Plain CloudFormation, with its intrinsic functions still in it."""
    template = read_template()
    for resource in template["Resources"].values():
        properties = resource["Properties"]
        for code in {"CodeUri", "ContentUri"} & properties.keys():
            properties[code] = f"s3://code/{properties[code]}"
        if path := properties.pop("DefinitionUri", None):
            properties["Definition"] = json.loads((application_folder() / path).read_bytes())
    known = ("AWSLambdaBasicExecutionRole", "AWSLambdaSQSQueueExecutionRole")
    translator = Translator({name: _MANAGED + name for name in known}, Parser(), boto_session=_Session())
    return translator.translate(template, {})


def listed(value):
    return value if isinstance(value, list) else [value]


class _Session:
    region_name = "eu-west-2"


class Stack:
    """A reference to a resource comes out as `<Name>`, and to an attribute as `<Name.Arn>`."""

    def __init__(self, name="market", **parameters):
        self.name = name
        self._template = translated()
        defaults = {key: str(each["Default"]) for key, each in self._template["Parameters"].items()}
        assert parameters.keys() <= defaults.keys()
        self._values = (defaults | parameters) | {
            "AWS::StackName": name,
            "AWS::AccountId": ACCOUNT,
            "AWS::Region": "eu-west-2",
            "AWS::Partition": "aws",
            "AWS::URLSuffix": "amazonaws.com",
            "AWS::NoValue": _NO_VALUE,
        }
        self.resources = {
            name: self._resolve({key: part for key, part in resource.items() if key != "Condition"})
            for name, resource in self._template["Resources"].items()
            if "Condition" not in resource or self._holds(resource["Condition"])
        }
        self.outputs = {
            name: self._resolve(output["Value"])
            for name, output in self._template["Outputs"].items()
            if "Condition" not in output or self._holds(output["Condition"])
        }

    def __getitem__(self, name):
        return self.resources[name]["Properties"]

    def of_type(self, kind):
        found = {name: self[name] for name, each in self.resources.items() if each["Type"] == f"AWS::{kind}"}
        assert found, kind
        return found

    def referred_to(self, reference):
        return self[reference.strip("<>").split(".")[0]]

    def actions_of(self, role_reference):
        """Less those of AWS's own policies, which let a function log and read its queue."""
        role = self.referred_to(role_reference)
        shared = (self.referred_to(arn) for arn in role["ManagedPolicyArns"] if not arn.startswith(_MANAGED))
        return {
            action
            for policy in (*role.get("Policies", ()), *shared)
            for statement in policy["PolicyDocument"]["Statement"]
            for action in listed(statement["Action"])
        }

    def _holds(self, condition):
        return self._resolve(self._template["Conditions"][condition])

    def _value(self, name):
        assert name in self._values or name.split(".")[0] in self._template["Resources"], name
        return self._values.get(name, f"<{name}>")

    def _substitute(self, text, given):
        def value(match):
            name = match[1]
            if name.startswith("!"):
                return f"${{{name[1:]}}}"
            return given[name] if name in given else self._value(name)

        return re.sub(r"\$\{([^}]+)\}", value, text)

    def _resolve(self, node):
        if isinstance(node, list):
            return [value for value in map(self._resolve, node) if value is not _NO_VALUE]
        if not isinstance(node, dict):
            return node
        functions = {
            "Ref": self._value,
            "Fn::GetAtt": lambda parts: self._value(".".join(parts)),
            "Fn::Sub": lambda sub: self._substitute(*((sub, {}) if isinstance(sub, str) else sub)),
            "Fn::Join": lambda parts: parts[0].join(parts[1]),
            "Fn::Split": lambda parts: parts[1].split(parts[0]),
            "Fn::Equals": lambda parts: parts[0] == parts[1],
            "Fn::Not": lambda parts: not parts[0],
            "Fn::And": all,
            "Fn::Or": any,
        }
        match list(node.items()):
            case [("Fn::If", [condition, then, otherwise])]:
                return self._resolve(then if self._holds(condition) else otherwise)
            case [("Condition", str(condition))]:
                return self._holds(condition)
            case [(function, argument)] if function == "Ref" or function.startswith("Fn::"):
                return functions[function](self._resolve(argument))
        resolved = {key: self._resolve(value) for key, value in node.items()}
        return {key: value for key, value in resolved.items() if value is not _NO_VALUE}
