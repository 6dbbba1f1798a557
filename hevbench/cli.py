"""The ``hevbench`` command. Each subcommand imports its heavy libraries only when it runs."""

import os
import signal
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Annotated, NoReturn

import typer

from hevbench.commands import board, challenge, dataset, inspect, reproduce, run, train
from hevcommon import __version__
from hevcommon.cores import tune_own_process
from hevcommon.errors import InputError
from hevcommon.packages import HiddenPackageError, refuse_hidden
from hevcommon.terminal import SPELL_OUT

BAD_INPUT, INTERRUPTED = 2, 130


@contextmanager
def _saying_when_it_compiles() -> Iterator[None]:
    from hevcommon.compiling import saying_when_it_compiles  # not before, or --help would wait

    with saying_when_it_compiles():
        yield


app = typer.Typer(
    help="Train and judge energy management for hybrid cars, on fuel and battery wear.",
    epilog="Example: hevbench run --vehicle prius --cycle udds --controller dp --alpha 0.05",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _command, _example in (
    (run.run, "--cycle wltc --controller a-ecms --alpha 0.1 --plot run.png"),
    (train.train, "--vehicle prius --action power --steps 5000000 --seed 1 --out runs/mine"),
    (board.board, "--controller a-ecms --controller runs/mine --cycle udds --out my-board"),
    (board.merge, "my-board your-board --out our-board"),
    (challenge.challenge, 'my-entry --class 100k --command "python my_training.py"'),
    (challenge.verify, "my-entry --fresh 7"),
    (challenge.leaderboard, "my-entry --out paper"),
    (challenge.export, "runs/mine policy.onnx"),
    (dataset.dataset, "--controller dp --episodes 200 --out datasets"),
    (inspect.cycle, "trip.csv --speed-unit kmh --plot trip.png"),
    (inspect.vehicle, "prius > my-car.toml"),
    (reproduce.reproduce, "anselma"),
):
    _register = app.command(epilog=f"Example: hevbench {_command.__name__} {_example}")
    _register(_saying_when_it_compiles()(_command))


def _print_version(asked: bool) -> None:
    if asked:
        print(f"hevenv {__version__}")
        raise typer.Exit


@app.callback()
def _common(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


def _stop(message: str, code: int) -> NoReturn:
    print(f"hevbench: {message}", file=sys.stderr)
    sys.exit(code)


class _Terminated(BaseException):
    """Not ``SystemExit``, which a controller's own exit turns into a failed row."""


@contextmanager
def _ending_on_sigterm() -> Iterator[None]:
    """Unwind, so that workers are stopped and half-written files are removed."""

    def terminate(*_: object) -> NoReturn:
        raise _Terminated

    earlier = signal.signal(signal.SIGTERM, terminate)
    try:
        yield
    except _Terminated:
        _stop("terminated", 128 + signal.SIGTERM)
    finally:
        signal.signal(signal.SIGTERM, earlier)


def _show_warning(message: object, *_: object, **__: object) -> None:
    print(f"hevbench: warning: {message}", file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):  # a legacy console has no α
        getattr(stream, "reconfigure", dict)(errors=SPELL_OUT)
    tune_own_process()
    try:
        refuse_hidden("cycles", "hevenv", "baselines")
        with warnings.catch_warnings(), _ending_on_sigterm():
            warnings.showwarning = _show_warning
            app(arguments, prog_name="hevbench")
    except KeyboardInterrupt:
        _stop("interrupted", INTERRUPTED)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except MemoryError:
        _stop("out of memory; use a shorter drive or fewer environments", 1)
    except OSError as error:  # such as a full disk under a redirected output
        _stop(f"cannot go on: {error}", 1)
    except (InputError, HiddenPackageError) as error:
        _stop(str(error), BAD_INPUT)
