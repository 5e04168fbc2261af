"""What a cast raises and warns of."""


class CastError(ValueError):
    """A value could not be cast.

    Attributes:
        column: The name of its column, which may be empty.
        row: Its row, counted from 0 over all chunks, or from the start of its file.
        value: The value as text, cut to 64 characters.
        cause: "format", "overflow", "range", "depth", "inexact" or "null".
        path: Its place in a nested value, such as "[3].price". Empty for the value itself.
    """

    __module__ = "castiron"

    # Polars raises an exception of a callback again from its message alone.
    def __init__(
        self, message: str, column: str = "", row: int = -1, value: str = "", cause: str = "", path: str = ""
    ) -> None:
        # Pickling rebuilds an exception from its args, so they hold everything.
        super().__init__(message, column, row, value, cause, path)
        self.column = column
        self.row = row
        self.value = value
        self.cause = cause
        self.path = path

    def __str__(self) -> str:
        return str(self.args[0])


class CastWarning(UserWarning):
    """A cast kept its rules, but may not have done what was meant: 5.8 became 5, say."""

    __module__ = "castiron"
