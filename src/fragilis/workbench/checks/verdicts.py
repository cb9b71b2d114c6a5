"""The outcome of a check."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from fragilis.inputs.errors import InputError

PASSED = "passed"
FAILED = "failed"
DOUBTFUL = "doubtful"
WAIVED = "waived"
SKIPPED = "not applicable"
_WORST_FIRST = (FAILED, DOUBTFUL, PASSED, SKIPPED)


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
        """A check that has passed, unless there is `trouble` to tell of."""
        return cls(name, expected, found, FAILED if trouble else PASSED, trouble)

    def __str__(self) -> str:
        return f"expected {self.expected}, found {self.found}: {self.note}"


def merged(checks: Sequence[Check]) -> Check:
    """One row for a check that was made along several directions: all their values, and the worst verdict."""
    worst = min(checks, key=lambda check: _WORST_FIRST.index(check.verdict))
    expected = _each_once(check.expected for check in checks)
    found = _each_once(check.found for check in checks)
    return Check(worst.name, expected, found, worst.verdict, worst.note)


def _each_once(texts: Iterable[str]) -> str:
    return "; ".join(text for text in dict.fromkeys(texts) if text)


def require_passed(checks: Sequence[Check], where: object) -> None:
    """Refuse a model that failed a check."""
    failed = [check for check in checks if check.verdict == FAILED]
    if not failed:
        return
    lines = [f"{where}: the model fails the check '{check.name}': {check}." for check in failed]
    names = ", ".join(f'"{check.name}"' for check in checks if check.verdict in (FAILED, WAIVED))
    lines.append(f"To run it as it is, put waive = [{names}] at the top of the model file")
    raise InputError("\n".join(lines))
