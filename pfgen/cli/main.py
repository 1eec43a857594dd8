"""The `pfgen` command: its table of commands, and what becomes of errors."""

import argparse
import importlib
import os
import signal
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

import pfgen
from pfgen.cli.console import complain, reporting
from pfgen.errors import PfgenError, unknown_name

# Each is pfgen/cli/NAME.py, with `configure(parser)` and `execute(arguments)`, which may return an exit status.
COMMANDS = {
    "list": "show the models, schemes, targets and boards, with their parameters",
    "demo": "go the whole way on a built-in model and a log drawn from it",
    "sample": "draw a log, with truth, from a model",
    "run": "filter a log",
    "check": "show where fixed point falls short of float, and what to change",
    "fit": "find a model's parameters from a log, by maximum likelihood",
    "generate": "write a core's Verilog",
    "verify": "check the Verilog against the bit-exact model, under cocotb",
    "synth": "report a core's resources, latency and clock rate",
    "board": "build a bitstream with the core behind a UART, or emulate that board",
    "compare": "measure the accuracy of schemes and sizes over many runs",
    "explore": "trade accuracy against step time and area, and choose a design",
    "cache": "show how full the cache is, or empty it",
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when an option is added.
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        raise PfgenError(f"{message[0].upper()}{message[1:]}. See `{self.prog} --help`.")


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    previous = {number: signal.signal(number, _terminate) for number in _ending_signals()}
    try:
        with reporting():
            try:
                return _dispatch(list(sys.argv[1:] if argv is None else argv))
            finally:
                sys.stdout.flush()
    except PfgenError as error:
        complain("error", "\n".join([str(error), *getattr(error, "__notes__", ())]))
        return error.exit_status
    except KeyboardInterrupt as interrupt:
        complain("interrupted", " ".join(getattr(interrupt, "__notes__", ())))
        return 128 + signal.SIGINT
    except BrokenPipeError:
        _abandon_stdout()
        return 128 + signal.SIGPIPE
    except OSError as error:
        complain("error", f"{error.strerror or error}{f': {error.filename}' if error.filename else ''}.")
        _abandon_stdout()
        return PfgenError.exit_status
    except MemoryError:
        complain("error", "Out of memory. Use fewer particles, or a smaller model.")
        return 1
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


def _dispatch(words: list[str]) -> int:
    if not words or words[0].startswith("-"):
        return _without_command(words)
    name = words[0]
    if name not in COMMANDS:
        raise unknown_name("command", name, COMMANDS)
    command = importlib.import_module(f"pfgen.cli.{name}")
    parser = _Parser(prog=f"pfgen {name}", description=command.__doc__)
    command.configure(parser)
    parser.add_argument("--json", action="store_true", help="print the result as one JSON object")
    arguments, extra = parser.parse_known_intermixed_args(words[1:])
    if extra and extra[0].startswith("--"):
        raise unknown_name("option", extra[0].partition("=")[0], (o for o in parser._option_string_actions if o[2:]))
    if extra:
        parser.error(f"did not expect {' '.join(extra)}")
    return int(command.execute(arguments) or 0)


def _without_command(words: list[str]) -> int:
    parser = _Parser(
        prog="pfgen",
        usage="pfgen COMMAND [OPTIONS]",
        description="A particle-filter compiler for FPGAs.\n\ncommands:\n"
        + "\n".join(f"  {name:<10}  {summary}" for name, summary in COMMANDS.items()),
        epilog="`pfgen COMMAND --help` gives a command's options. To begin, try `pfgen demo`.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="store_true", help="show the version and exit")
    if parser.parse_args(words).version:
        print(f"pfgen {pfgen.__version__}")
        return 0
    parser.print_help(sys.stderr)
    return PfgenError.exit_status


def _ending_signals() -> list[signal.Signals]:
    """Windows has no SIGHUP, and `nohup` asks that it be ignored."""
    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    return [number for number in numbers if signal.getsignal(number) != signal.SIG_IGN]


def _terminate(number: int, frame: object) -> NoReturn:
    """Unwind, so that the estimates so far are kept, temporary files go and child processes stop."""
    # A closing terminal and its shell each send SIGHUP, and the second must not cut the unwinding short.
    signal.signal(number, signal.SIG_IGN)
    raise SystemExit(128 + number)


def _abandon_stdout() -> None:
    """Python flushes standard output once more as it exits, and would print a second error."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
