"""How a method, or the harness, says that a job has no result."""


class Skip(Exception):
    """Raised by a method that does not suit the data, with the reason."""


class Failure(Exception):
    """Code that the harness ran has failed. Its arguments are one line, and the traceback."""

    @property
    def trace(self) -> str:
        return "".join(self.args[1:])


class MethodError(RuntimeError):
    """A method returned something that its task cannot score."""
