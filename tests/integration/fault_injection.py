"""Intercepts every call that a function makes through botocore, and injects a failure into one."""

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
        """The pattern of the call's key or keys, whichever upload, day or provider they are for."""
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


class Injection:
    """What happens to a run at its call number `at`. This base class does nothing."""

    is_clean_run = False
    """Whether this is the run from which the sites of the writes are learned."""

    def __init__(self, at=None):
        self.at = at

    def before(self, interceptor, number, call):
        pass

    def after(self, interceptor, number, call):
        pass


class Refused(Injection):
    """The call fails without taking effect, on every try of the SDK's."""

    def before(self, interceptor, number, call):
        if number == self.at:
            raise ClientError({"Error": {"Code": "InternalError"}}, call.operation)


class Unacknowledged(Injection):
    """The call takes effect, but no reply comes."""

    def after(self, interceptor, number, call):
        if number == self.at:
            raise ReadTimeoutError(endpoint_url=call.service)


class Resent(Injection):
    """The call takes effect and its reply is lost, so the SDK sends it again and gives the second reply."""

    def before(self, interceptor, number, call):
        if number == self.at:
            with interceptor.intercepting(Injection()):
                try:
                    getattr(getattr(interceptor.clients, call.service), xform_name(call.operation))(
                        **call.parameters
                    )
                except ClientError as error:
                    assert error.response["ResponseMetadata"]["HTTPStatusCode"] in (400, 404, 412)


class Fatal(Injection):
    """The function is ended as soon as the call has taken effect."""

    def before(self, interceptor, number, call):
        if number > self.at:
            raise Killed

    def after(self, interceptor, number, call):
        if number == self.at:
            raise Killed


class Throttled(Injection):
    """This call and every later one are turned away."""

    def before(self, interceptor, number, call):
        if number >= self.at:
            code = THROTTLED.get(call.service, "ThrottlingException")
            raise ClientError({"Error": {"Code": code}}, call.operation)


class Overtaken(Injection):
    """Just before the call, a second run does the whole of the same work."""

    def before(self, interceptor, number, call):
        if number == self.at:
            interceptor.second_run()


class Interceptor:
    def __init__(self, clients):
        self.clients = clients
        self.messages = set()
        """What SNS has been given, which it may deliver more than once in any case."""
        self.second_run = None
        self._run = threading.local()
        for client in clients:
            service = client.meta.service_model.service_name
            client._make_api_call = partial(self._intercept, service, client._make_api_call)

    @contextmanager
    def intercepting(self, injection):
        """Yields a list of this thread's calls, and injects into them. With None it does neither."""
        outer, calls = getattr(self._run, "active", None), []
        self._run.active = injection and (injection, calls)
        try:
            yield calls
        finally:
            self._run.active = outer

    def _intercept(self, service, make_call, operation, parameters):
        if not (active := getattr(self._run, "active", None)):
            return make_call(operation, parameters)
        injection, calls = active
        number, call = (
            len(calls),
            Call(service, operation, dict(parameters), _path() if injection.is_clean_run else ()),
        )
        calls.append(call)
        injection.before(self, number, call)
        try:
            reply = make_call(operation, parameters)
        except ClientError:
            injection.after(self, number, call)  # A condition failed. That reply can be lost too.
            raise
        if operation == "Publish":
            self.messages.add((parameters["TopicArn"], parameters["Message"]))
        injection.after(self, number, call)
        return reply


_STAGE_PACKAGES = ("reserve_auction.stages.", "reserve_auction.settlement.steps.", "reserve_auction.portal.")


def _path():
    frame, path = sys._getframe(), []
    while frame := frame.f_back:
        if frame.f_globals["__name__"].startswith(_STAGE_PACKAGES):
            path.append((frame.f_code.co_name, frame.f_lineno))
    return tuple(path)


class _SerialExecutor(Executor):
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
    """Runs thread pools serially, so that calls keep one order. One task's failure still stops no other."""
    for name, module in list(sys.modules.items()):
        if re.match(r"reserve_auction\.(aws|stages|portal)\.", name) and hasattr(
            module, "ThreadPoolExecutor"
        ):
            patch.setattr(module, "ThreadPoolExecutor", _SerialExecutor)


def side_by_side(run, is_handed_over):
    """Makes two runs, of which only one moves at a time. Before each write, it may hand over to the other."""
    turns, going, failures = [threading.Semaphore(0), threading.Semaphore(0)], {0, 1}, []

    class TakingTurns(Injection):
        def before(self, interceptor, number, call):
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
