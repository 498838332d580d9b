"""The errors that the local stack raises."""


class LocalStackError(Exception):
    """The local stack cannot do what was asked. The message says why, to whoever runs it."""


class AuditFailedError(LocalStackError):
    """An auction's result broke a rule, so nothing was published."""
