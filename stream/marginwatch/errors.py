"""Errors that a user can act on. Their messages give the place, the value and the remedy."""


class MarginwatchError(Exception):
    """Something was refused or failed, and the message says what to do about it."""


class InputError(MarginwatchError):
    """A file or an argument cannot be used as it is."""


class BrokerError(MarginwatchError):
    """Kafka cannot be reached, or holds something other than what is needed."""
