"""`--explain`, which every command has that reads files."""

import functools
import inspect
import sys
from collections.abc import Callable
from typing import Annotated, Any

from typer import Option

from fragilis.cli.printing import say

_Explain = Annotated[bool, Option("--explain", help="Also print how each record and table was understood.")]


def with_explain(command: Callable[..., None]) -> Callable[..., None]:
    """The command with the further option `--explain`, which its own function never sees."""

    @functools.wraps(command)
    def explaining(*, explain: bool, **options: Any) -> None:
        if explain:
            _run_and_explain(command, options)
        else:
            command(**options)

    # Typer takes a command's options from its signature and its annotations.
    signature = inspect.signature(command)
    option = inspect.Parameter("explain", inspect.Parameter.KEYWORD_ONLY, default=False, annotation=_Explain)
    vars(explaining)["__signature__"] = signature.replace(parameters=[*signature.parameters.values(), option])
    explaining.__annotations__ = {**command.__annotations__, "explain": _Explain}
    return explaining


def _run_and_explain(command: Callable[..., None], options: dict[str, Any]) -> None:
    from fragilis.inputs.accounts import Account, explain_files

    accounts: list[Account] = []
    try:
        with explain_files() as accounts:
            command(**options)
    finally:  # what was understood so far also helps to mend an error
        sys.stdout.flush()
        say("\n".join(map(str, accounts)) or "No record or table was read.")
