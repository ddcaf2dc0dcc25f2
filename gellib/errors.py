"""The two ways in which a well-posed request can fail."""


class UnstableError(RuntimeError):
    """The sample has no stable equilibrium here: it is floppy, disconnected or collapsing."""


class ConvergenceError(RuntimeError):
    """A solver gave up before it reached its tolerance."""
