"""The errors that a reader raises for one value. `Batch.on_line` turns each into a fault of the line being read."""

from ...messages import Message, coded


class Unreadable(ValueError):
    """A value cannot be read. The message gives the cause, without the file or the line."""

    def __init__(self, message: Message) -> None:
        super().__init__(message)
        self.message = coded(message)


class Undeclared(Unreadable):
    """A value is ambiguous until the option that the message names settles it.

    A batch reports each code once for its file, and not on every line.
    """
