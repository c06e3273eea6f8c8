"""The two ways a run can fail that are not bugs."""

from typing import Any


class InputError(ValueError):
    """Bad input; the command line exits 2. Each mistake names the file, entry, cause and cure."""

    def __init__(self, *mistakes: str) -> None:
        super().__init__(*mistakes)
        self.mistakes = mistakes

    def __str__(self) -> str:
        return "\n".join(self.mistakes)


class ForeignCheckpoint(InputError):
    """The checkpoint to resume from is of another problem."""


class AuditError(RuntimeError):
    """The run ended without a design that passes the checks; the command line exits 3.

    `design` holds what the run ended with, if anything, so that it can be saved for a look.
    """

    def __init__(self, message: str, design: Any = None) -> None:
        super().__init__(message)
        self.design = design
