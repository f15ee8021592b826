"""The entry point. It imports next to nothing, so that Ctrl-C is caught from the start."""

import io
import os
import sys
from collections.abc import Sequence

INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> None:
    # gRPC reads this on import. It would log, in its own words, the failures that the commands explain.
    os.environ.setdefault("GRPC_VERBOSITY", "ERROR")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        from wareopt_cli.app import run

        run(arguments)
    except BaseException as error:
        if _comes_from_ctrl_c(error):
            sys.exit(INTERRUPTED)
        raise


def _comes_from_ctrl_c(error: BaseException | None) -> bool:
    """A library that is interrupted while it loads may raise an error of its own."""
    return error is not None and (
        isinstance(error, KeyboardInterrupt) or _comes_from_ctrl_c(error.__cause__ or error.__context__)
    )
