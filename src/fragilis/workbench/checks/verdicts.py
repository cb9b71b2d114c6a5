"""The outcome of a check."""

from collections.abc import Sequence
from dataclasses import dataclass

from fragilis.inputs.errors import InputError

PASSED, FAILED, DOUBTFUL, WAIVED, SKIPPED = "passed", "failed", "doubtful", "waived", "not applicable"


@dataclass(frozen=True)
class Check:
    """One row of `fragilis model check`."""

    name: str
    expected: str
    found: str
    verdict: str = PASSED
    note: str = ""
    """For a failed or doubtful check, its likely cause and the cure."""

    @classmethod
    def judged(cls, name: str, expected: str, found: str, trouble: str) -> "Check":
        """Passed, unless there is `trouble`."""
        return cls(name, expected, found, FAILED if trouble else PASSED, trouble)

    def __str__(self) -> str:
        return f"expected {self.expected}, found {self.found}: {self.note}"


def worst(checks: Sequence[Check]) -> Check:
    """One row for a check that was made along several directions."""
    order = (FAILED, DOUBTFUL, PASSED, SKIPPED)
    lead = min(checks, key=lambda check: order.index(check.verdict))
    expected, found = ("; ".join(dict.fromkeys(getattr(item, key) for item in checks)) for key in ("expected", "found"))
    return Check(lead.name, expected, found, lead.verdict, lead.note)


def require_passed(checks: Sequence[Check], where: object) -> None:
    """Refuse a model that failed a check."""
    if failed := [check for check in checks if check.verdict == FAILED]:
        lines = [f"{where}: the model fails the check '{check.name}': {check}." for check in failed]
        names = ", ".join(f'"{check.name}"' for check in checks if check.verdict in (FAILED, WAIVED))
        raise InputError("\n".join([*lines, f"To run it as it is, put waive = [{names}] at the top of the model file"]))
