"""Thin commands. Each imports what it needs when it runs, so that the light ones start at once.

Exit codes: 0, done; 2, a mistake in the input; 3, a fit did not converge, or a batch has gaps.
"""

import atexit
import gc
import io
import json
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from behavioral_seir.cli.arguments import parser
from behavioral_seir.cli.outcome import finite
from behavioral_seir.spec.errors import FitWarning, InputError


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):  # a name may have letters that the console lacks
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    args = parser().parse_args(argv)
    module, function = args.run
    args.argv = list(sys.argv[1:] if argv is None else argv)
    # No command needs a C compiler, or the traceback that PyTensor notes for each variable.
    os.environ.setdefault("PYTENSOR_FLAGS", "cxx=,traceback__limit=0")
    # Imports and graphs make millions of objects that live on, and the collector would spend a
    # good part of a short command looking them over, during it and again at exit.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            warnings.simplefilter("once", FitWarning)
            outcome = getattr(import_module(f"{__name__}.{module}"), function)(args)
        print(json.dumps(finite(outcome.data), indent=2) if args.json else outcome.text, flush=True)
    except BrokenPipeError:  # as in `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (InputError, OSError) as error:
        print(f"behavioral-seir: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print(
            "\nbehavioral-seir: interrupted. Whatever was already saved is whole.", file=sys.stderr
        )
        return 130
    return outcome.code


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"Warning: {message}", file=sys.stderr)
