"""The `simkm` command. Each subcommand's module is imported only when it runs."""

import atexit
import gc
import os
import sys
import warnings
from importlib import import_module

from simkm.core.errors import InputError, Interrupted, RunError, TimeLimit, suggestion
from simkm.core.notes import show_warning
from simkm.core.shell import spell_out_unwritable_letters
from simkm.core.version import __version__

# Subcommand: (module, arguments, what it does).
_COMMANDS = {
    "reproduce": ("reproduce", "[PAPER...] [out=DIR]", "the papers' figures, tables, scoreboard"),
    "run": ("run", "study=NAME [key=value...] [-m]", "run a study, or with -m a sweep"),
    "solve": ("solve", "study=NAME vary=n target=0.8 ...", "find a sample size, or another key"),
    "calibrate": ("calibrate", "[n=200 censored=0.33 level=0.05]", "find SAKM's critical value D"),
    "fit": ("fit", "FILE --time COL --event COL", "fit the estimators to your own data"),
    "collect": ("collect", "DIR", "join a sweep's runs into DIR/result.nc"),
    "prune": ("prune", "DIR [--dry-run]", "remove what updates have left unused"),
    "table": ("table", "RESULT [variables=...] [format=latex]", "a stored result as tables"),
    "report": ("report", "RESULT", "a stored result as one HTML page"),
    "plot": ("plot", "RESULT", "draw figures from a stored result"),
    "list": ("listing", "", "studies, estimators, lifetimes, data sets"),
}


def main(argv: list[str] | None = None) -> int:
    """Run a subcommand, and return the exit status."""
    arguments = sys.argv[1:] if argv is None else argv
    spell_out_unwritable_letters()
    try:
        with warnings.catch_warnings():
            warnings.showwarning = show_warning
            _dispatch(arguments)
        sys.stdout.flush()
    except InputError as error:
        _say(f"error: {error}")
        return 2
    except BrokenPipeError:
        # The reader, such as `head`, has seen enough; Python must not complain on its way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except TimeLimit as error:
        _say(str(error))
        return 75
    except MemoryError:
        _say("error: out of memory")
        return 1
    except (RunError, OSError) as error:
        _say(f"error: {error}")
        return 1
    except KeyboardInterrupt as stop:
        _say(str(stop) or "interrupted")
        return 128 + (stop.signal if isinstance(stop, Interrupted) else 2)
    return 0


def _dispatch(arguments: list[str]) -> None:
    if arguments[:1] in (["-m"], ["--multirun"]):
        arguments = [*arguments[1:], arguments[0]]
    command = arguments[0] if arguments else "--help"
    if command in ("-h", "--help", "help"):
        print(_usage())
    elif command in ("-V", "--version"):
        print(f"simkm {__version__}")
    elif command in _COMMANDS:
        if "numpy" not in sys.modules:
            _prepare_process()
        import_module(f"simkm.cli.{_COMMANDS[command][0]}").main(arguments[1:])
    else:
        raise InputError(f"unknown command {command!r}; {suggestion(command, _COMMANDS)}")


def _prepare_process() -> None:
    # simkm's own workers fill the cores, and the libraries read these as they load.
    for library in ("OMP", "OPENBLAS", "MKL", "NUMBA"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    # Imports make many objects and no garbage: looking for it took a fifth of a short run.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


def _usage() -> str:
    lines = [f"  {f'{name} {form}':<44}{text}" for name, (_, form, text) in _COMMANDS.items()]
    return "\n".join(
        [
            "usage: simkm COMMAND ...\n",
            "Monte-Carlo research on Kaplan-Meier estimators.\n",
            *lines,
            "\nsimkm COMMAND --help says more, and simkm --version gives the version.",
        ]
    )


def _say(message: str) -> None:
    print("simkm:", " ".join(message.splitlines()), file=sys.stderr)
