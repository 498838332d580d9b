"""Sees every call that a function makes through botocore, and lets a mishap befall one."""

import re
import sys
import threading
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from functools import partial
from pathlib import PurePosixPath
from typing import NamedTuple

from botocore import xform_name
from botocore.exceptions import ClientError, ReadTimeoutError

_READING = ("Get", "BatchGet", "Head", "List", "Query", "Scan", "Describe", "Receive")
_PARTICULARS = re.compile(r"[0-9a-f]{32}|[A-Z]*[-:.#0-9TZ]*[0-9][-:.#0-9TZ]*|acme|bolt|desk")
THROTTLED = {"s3": "SlowDown", "sqs": "RequestThrottled", "sns": "Throttled"}
"""Other services say ThrottlingException."""


class Call(NamedTuple):
    service: str
    operation: str
    parameters: dict
    path: tuple
    """The lines of the product through which it was made."""

    @property
    def is_write(self):
        return not self.operation.startswith(_READING)

    @property
    def kind(self):
        """Of its key or keys, whichever upload, day or provider they are for."""
        asked = self.parameters
        if key := asked.get("Key") if self.service == "s3" else None:
            return f"{asked['Bucket']}:{key.partition('/')[0]}/*{PurePosixPath(key).suffix}"
        parts = [part for step in asked.get("TransactItems", ()) for part in step.values()] or [asked]
        keys = (key for part in parts if (key := part.get("Item") or part.get("Key")))
        return _PARTICULARS.sub("*", " ".join(f"{key['pk']['S']}:{key['sk']['S']}" for key in keys))

    @property
    def site(self):
        return self.operation, self.kind, self.path

    def __str__(self):
        return f"{self.operation} {self.kind} in {' < '.join(name for name, _ in self.path[:6])}"


class Killed(BaseException):
    """Lambda has ended the function, so no handler of exceptions gets to do anything."""


class Mishap:
    """Befalls a run at its call number `at`. This one does no harm."""

    is_calm = False
    """Whether this is the run from which the sites of the writes are learned."""

    def __init__(self, at=None):
        self.at = at

    def before(self, tap, number, call):
        pass

    def after(self, tap, number, call):
        pass


class Refused(Mishap):
    """The call fails without taking effect, on every try of the SDK's."""

    def before(self, tap, number, call):
        if number == self.at:
            raise ClientError({"Error": {"Code": "InternalError"}}, call.operation)


class Unacknowledged(Mishap):
    """The call takes effect, but no reply comes."""

    def after(self, tap, number, call):
        if number == self.at:
            raise ReadTimeoutError(endpoint_url=call.service)


class Resent(Mishap):
    """The call takes effect and its reply is lost, so the SDK sends it again and gives the second reply."""

    def before(self, tap, number, call):
        if number == self.at:
            with tap.listening(Mishap()):
                try:
                    getattr(getattr(tap.clients, call.service), xform_name(call.operation))(**call.parameters)
                except ClientError as error:
                    assert error.response["ResponseMetadata"]["HTTPStatusCode"] in (400, 404, 412)


class Fatal(Mishap):
    """The function is ended as soon as the call has taken effect."""

    def before(self, tap, number, call):
        if number > self.at:
            raise Killed

    def after(self, tap, number, call):
        if number == self.at:
            raise Killed


class Throttled(Mishap):
    """This call and every later one are turned away."""

    def before(self, tap, number, call):
        if number >= self.at:
            code = THROTTLED.get(call.service, "ThrottlingException")
            raise ClientError({"Error": {"Code": code}}, call.operation)


class Overtaken(Mishap):
    """Just before the call, a rival does the whole of the same work."""

    def before(self, tap, number, call):
        if number == self.at:
            tap.rival()


class Wiretap:
    def __init__(self, clients):
        self.clients = clients
        self.messages = set()
        """What SNS has been given, which it may deliver more than once in any case."""
        self.rival = None
        self._run = threading.local()
        for client in clients:
            service = client.meta.service_model.service_name
            client._make_api_call = partial(self._hear, service, client._make_api_call)

    @contextmanager
    def listening(self, mishap):
        """Yields the list of the calls that this thread makes meanwhile. With None, it hears nothing."""
        outer, calls = getattr(self._run, "heard", None), []
        self._run.heard = mishap and (mishap, calls)
        try:
            yield calls
        finally:
            self._run.heard = outer

    def _hear(self, service, make_call, operation, parameters):
        if not (heard := getattr(self._run, "heard", None)):
            return make_call(operation, parameters)
        mishap, calls = heard
        number, call = (
            len(calls),
            Call(service, operation, dict(parameters), _path() if mishap.is_calm else ()),
        )
        calls.append(call)
        mishap.before(self, number, call)
        try:
            reply = make_call(operation, parameters)
        except ClientError:
            mishap.after(self, number, call)  # A proviso did not hold. That reply can be lost too.
            raise
        if operation == "Publish":
            self.messages.add((parameters["TopicArn"], parameters["Message"]))
        mishap.after(self, number, call)
        return reply


_STAGE_PACKAGES = ("reserve_auction.stages.", "reserve_auction.settlement.steps.", "reserve_auction.portal.")


def _path():
    frame, path = sys._getframe(), []
    while frame := frame.f_back:
        if frame.f_globals["__name__"].startswith(_STAGE_PACKAGES):
            path.append((frame.f_code.co_name, frame.f_lineno))
    return tuple(path)


class _InTurn(Executor):
    def __init__(self, *_, **__):
        pass

    def submit(self, task, /, *arguments, **named):
        future = Future()
        try:
            future.set_result(task(*arguments, **named))
        except Exception as error:  # noqa: BLE001
            future.set_exception(error)
        return future


def keep_to_one_thread(patch):
    """So that calls come in the same order every time. As in a pool, one task's failure stops no other."""
    for name, module in list(sys.modules.items()):
        if re.match(r"reserve_auction\.(aws|stages|portal)\.", name) and hasattr(
            module, "ThreadPoolExecutor"
        ):
            patch.setattr(module, "ThreadPoolExecutor", _InTurn)


def side_by_side(run, is_handed_over):
    """Makes two runs, of which only one moves at a time. Before each write, it may hand over to the other."""
    turns, going, failures = [threading.Semaphore(0), threading.Semaphore(0)], {0, 1}, []

    class TakingTurns(Mishap):
        def before(self, tap, number, call):
            if call.is_write and len(going) == 2 and is_handed_over():
                turns[1 - self.at].release()
                turns[self.at].acquire()

    def take_part(own):
        turns[own].acquire()
        try:
            run(TakingTurns(own))
        except BaseException as error:  # noqa: BLE001
            failures.append(error)
        finally:
            going.remove(own)
            turns[1 - own].release()

    threads = [threading.Thread(target=take_part, args=(own,)) for own in (0, 1)]
    for thread in threads:
        thread.start()
    turns[0].release()
    for thread in threads:
        thread.join()
    if failures:
        raise failures[0]
