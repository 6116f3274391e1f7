"""`xtalmatch barriers`: its flags, and the run that they describe. The other commands are the binary's own."""

from __future__ import annotations

import argparse
import ast
import contextlib
import importlib
import json
import logging
import multiprocessing
import os
import re
import signal
import sys
import textwrap
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ._errors import InputError, OptionsError, XtalmatchError
from ._jobs import barriers
from ._keywords import flag_texts
from ._options import BARRIER_HELP, BarrierOptions, check_range
from ._paths import FILE_NAMES, MOST_IMAGES, WRITTEN_PATHS, Barriers

#: The files of a run, beside its folders of images.
OWN_FILES = ("result.json", "checkpoint.json", "report.html", "paths.csv")
#: The flags that `-h` shows.
USUAL_FLAGS = ("--calculator", "--pressure", "--budget", "--max-cell", "--workers", "--output", "--json", "--resume")
#: The text's width, and the most paths that it lists.
WIDTH = 80
MOST_PATHS_SHOWN = 14
#: The signals that stop a run as Ctrl-C does.
STOPS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


def _pressure(text: str) -> float | str:
    with contextlib.suppress(ValueError):
        return float(text)
    return text


def _option(text: str) -> tuple[str, Any]:
    """A value is a literal of Python or JSON, or else text. It is never run."""
    key, has_value, value = text.partition("=")
    if not (has_value and key.isidentifier()):
        raise argparse.ArgumentTypeError(f"`{text}` should be KEY=VALUE")
    for parse in (ast.literal_eval, json.loads):
        with contextlib.suppress(ValueError, SyntaxError, TypeError):
            return key, parse(value)
    return key, value


def _list(text: str) -> list[str]:
    return text.split(",")


def parser(is_brief: bool = False) -> argparse.ArgumentParser:
    """A brief one shows only the usual flags in its help."""
    flags = argparse.ArgumentParser(
        "xtalmatch barriers",
        usage="%(prog)s INITIAL FINAL --calculator MODULE:CALLABLE [OPTIONS]",
        description="Relax paths with an ASE calculator, and rank their barriers",
        epilog="--help lists every flag" if is_brief else None,
        allow_abbrev=False,
    )
    texts = flag_texts("transform") | BARRIER_HELP

    def adder(group: Any) -> Callable[..., None]:
        def add(*names: str, help: str = "", **kind: Any) -> None:
            text = help or texts[names[-1].removeprefix("--").replace("-", "_")].replace("%", "%%")
            text += f" [default: {kind['default']}]" if kind.get("default") else ""
            is_hidden = is_brief and names[-1] not in USUAL_FLAGS
            group.add_argument(*names, help=argparse.SUPPRESS if is_hidden else text, **kind)

        return add

    flags.add_argument("initial", help="A structure file; FILE@2 picks a frame")
    flags.add_argument("final", help="The structure that it becomes")
    adder(flags)("-v", "--verbose", action="count", default=0, help="Tell each stage and its time")

    add = adder(flags.add_argument_group("calculator"))
    add("--calculator", required=True, metavar="MODULE:CALLABLE", help="What makes it, as in ase.calculators.emt:EMT")
    add("--calculator-option", type=_option, action="append", default=[], metavar="KEY=VALUE", help="Repeatable")
    add("--workers", type=int, default=1, metavar="N", help="Processes that relax bands side by side")

    add = adder(flags.add_argument_group("paths"))
    add("--pressure", type=_pressure, default=0.0, metavar="GPA")
    add("--same-cell", action=argparse.BooleanOptionalAction)
    add("--budget", type=int, default=10_000, metavar="N")
    add("--candidates", type=int, metavar="N")
    add("--fmax", type=float, default=0.03, metavar="F")
    add("--max-cell", type=int, metavar="N")
    add("--max-rms-strain", type=float, metavar="X")
    add("--bond", action="append", metavar="RULE")
    add("--keep", action="append", metavar="UNITS")
    add("--mirror", action="store_true", default=None)
    add("--effort", type=float, metavar="X")
    add("--symprec", type=float, metavar="Å")
    add("--threads", type=int, metavar="N")

    files = flags.add_argument_group("input and output")
    add, printed = adder(files), adder(files.add_mutually_exclusive_group())
    add("--species", type=_list, default=[], metavar="A,B")
    add("--ignore", type=_list, default=[], metavar="A,B")
    add("--majority", action="store_true")
    printed("--json", action="store_true", help="Print the result as JSON")
    printed("--csv", action="store_true", help="Print the result as CSV")
    add("-o", "--output", type=Path, metavar="DIR", help="Write the result, its report and NEB folders here")
    add("--force", action="store_true", help="Replace an earlier result in the folder")
    add("--resume", action="store_true", help="Go on from the checkpoint in the folder")
    add("--images", type=int, metavar="N", help="NEB images between the two ends [default: the band's own]")
    add("--format", type=_list, default=[], metavar="CODES", help="Also write them for espresso, castep, aims or cif")
    return flags


@dataclass(frozen=True)
class NamedCalculator:
    """Makes the calculator that the command line names, here or in a worker."""

    name: str
    options: dict[str, Any]

    def __call__(self) -> Any:
        module, _, attributes = self.name.rpartition(":")
        if not (module and attributes):
            raise OptionsError(f"--calculator is `{self.name}`\n  give MODULE:CALLABLE, as in ase.calculators.emt:EMT")
        # The user's own module lies in their folder, which a command does not search by itself.
        folder, module = os.path.split(module.removesuffix(".py"))
        sys.path += [os.path.abspath(folder)] * (os.path.abspath(folder) not in sys.path)
        try:
            found: Any = importlib.import_module(module)
            for attribute in attributes.split("."):
                found = getattr(found, attribute)
            is_made = hasattr(found, "get_potential_energy") and not isinstance(found, type) and not self.options
            calculator = found if is_made else found(**self.options)
        # The user's code may raise anything.
        except Exception as error:
            raise OptionsError(f"--calculator {self.name}: {type(error).__name__}: {error}") from error
        if not hasattr(calculator, "get_potential_energy"):
            raise OptionsError(f"--calculator {self.name}: it gives a {type(calculator).__name__}, not a calculator")
        return calculator


def _note(text: str) -> None:
    with contextlib.suppress(OSError):
        print(_harmless(text), file=sys.stderr, flush=True)


def _with_flags(message: str) -> str:
    """Messages name Python's keywords, which here are flags."""
    return re.sub(r"`(same_cell|pressure|budget|max_cell)`", lambda name: "--" + name[1].replace("_", "-"), message)


def _harmless(text: str) -> str:
    """A file's name must not steer the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", "\ufffd", text)


@contextlib.contextmanager
def _chatter_to_stderr() -> Iterator[None]:
    """Calculators print, also from compiled code, and standard output is for the result alone."""
    sys.stdout.flush()
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    finally:
        sys.stdout.flush()
        os.dup2(kept, 1)
        os.close(kept)


def _handle_stops(handler: Any) -> None:
    """A signal that the program was started to ignore stays ignored."""
    for stop in STOPS:
        if signal.getsignal(stop) != signal.SIG_IGN:
            signal.signal(stop, handler)


@contextlib.contextmanager
def _pool(workers: int) -> Iterator[ProcessPoolExecutor | None]:
    if workers == 1:
        yield None
        return
    # A forked copy of a threaded calculator can hang. Only this process hears Ctrl-C, and ends the others.
    pool = ProcessPoolExecutor(
        workers, multiprocessing.get_context("spawn"), signal.signal, (signal.SIGINT, signal.SIG_IGN)
    )
    try:
        yield pool
    finally:
        for worker in multiprocessing.active_children():
            worker.terminate()
        pool.shutdown(cancel_futures=True)


def _open_folder(flags: argparse.Namespace) -> None:
    folder = flags.output
    earlier = [folder / name for name in OWN_FILES if (folder / name).exists()] + sorted(folder.glob("path-[0-9]*"))
    if flags.resume and (folder / "checkpoint.json").exists():
        return
    if earlier and not flags.force:
        resumable = "--resume to go on from it, " * (folder / "checkpoint.json").exists()
        raise OptionsError(f"{earlier[0]} already exists\n  use {resumable}--force to replace it, or another folder")
    if flags.resume:
        _note("there is no checkpoint in the folder, so the run starts from the beginning")


def _check(flags: argparse.Namespace) -> None:
    """What is only used after the run is checked before it."""
    check_range("--workers", flags.workers, 1, 1024)
    check_range("--images", 1 if flags.images is None else flags.images, 1, MOST_IMAGES)
    if unknown := set(flags.format) - FILE_NAMES.keys():
        raise OptionsError(f"--format is `{min(unknown)}`, and must be one of {', '.join(FILE_NAMES)}")
    if flags.output is not None:
        _open_folder(flags)
    elif flags.force or flags.resume or flags.images or flags.format:
        raise OptionsError("--force, --resume, --images and --format need a folder: -o DIR")


def _job(flags: argparse.Namespace) -> Barriers:
    names = [*BarrierOptions.__annotations__, "same_cell", "budget", "candidates", "fmax", "species", "ignore"]
    keywords = {name: vars(flags)[name] for name in [*names, "majority"] if vars(flags)[name] is not None}
    calculator = NamedCalculator(flags.calculator, dict(flags.calculator_option))
    is_fresh = flags.force and not (flags.resume and (flags.output / "checkpoint.json").exists())
    with _chatter_to_stderr(), _pool(flags.workers) as pool:
        keywords |= {"executor": pool, "progress": sys.stderr.isatty() and not flags.verbose, "folder": flags.output}
        return barriers(flags.initial, flags.final, calculator, flags.pressure, replace=is_fresh, **keywords)


def _answer(result: Barriers) -> str:
    if not result.paths:
        return "No path was relaxed."
    best = result.paths[0]
    is_hop = result.process == "hop"
    barrier = f"{best.barrier_per_cell:.3f} eV" if is_hop else f"{1000 * best.barrier:.1f} meV per atom"
    conditions = "in a fixed cell" if result.same_cell else f"at {round(result.pressure, 3)} GPa"
    if not best.converged:
        return f"No path has converged. The lowest barrier so far is {barrier}, {conditions}."
    return f"The {result.process}'s lowest barrier is {barrier}, {conditions}."


def _text(result: Barriers, folder: Path | None) -> str:
    """The converged paths, and the best in each small cell; or else the first few."""
    small, paths = result.best_in_small_cells, result.paths
    worthy = [path.number for path in paths if path.converged or path.number <= WRITTEN_PATHS][:MOST_PATHS_SHOWN]
    shown = [path for path in paths if path.number in small or path.number in worthy]
    lines = [_answer(result), "", *(f"  {repr(path)[1:-1]}" for path in shown)]
    if len(paths) > len(shown):
        lines.append(f"  and {len(paths) - len(shown)} more in the JSON")
    lines.append("")
    if paths and paths[0].converged and not all(path.converged for path in shown):
        lines.append("A band is left unconverged once it lies well above the best, or the budget is spent.")
    if result.process == "hop" and result.same_cell:
        lines.append("The cell and any held atoms stayed fixed; --no-same-cell lets them go.")
    step = "-o DIR writes the NEB images and a report"
    step = step if folder is None else f"open {folder / 'report.html'}; the NEB images are in path-01 beside it"
    lines += [f"It took {result.force_calls} force calls.", f"Next: {step}."]
    fitted = (
        textwrap.fill(
            line, WIDTH, subsequent_indent="    " * line.startswith(" "), break_long_words=False, break_on_hyphens=False
        )
        for line in lines
    )
    return _harmless("\n".join(fitted)) + "\n"


def _run(flags: argparse.Namespace) -> None:
    began = time.monotonic()
    _check(flags)
    result = _job(flags)
    with contextlib.suppress(OSError):
        print(
            result.to_json() + "\n" if flags.json else result.to_csv() if flags.csv else _text(result, flags.output),
            end="",
            flush=True,
        )
    for warning in result.warnings:
        _note(f"warning: {_with_flags(warning)}")
    ending = "PARTIAL RESULT: a signal stopped the run after" if result.partial else "done in"
    closing = f"{ending} {time.monotonic() - began:.2f} s"
    if flags.output is not None:
        result.write(flags.output, images=flags.images, format=flags.format, force=True)
        closing += f"; wrote {flags.output}" + "; the same command with --resume goes on from there" * result.partial
    _note(closing)


def main(words: list[str]) -> int:
    """The exit status is 0 with a result, 2 for bad usage or input, and 1 otherwise."""
    flags = parser(is_brief="-h" in words).parse_args(words)
    if flags.verbose:
        logger = logging.getLogger("xtalmatch")
        logger.addHandler(logging.StreamHandler())
        logger.setLevel(logging.INFO if flags.verbose == 1 else logging.DEBUG)
    _handle_stops(signal.default_int_handler)
    try:
        _run(flags)
    except KeyboardInterrupt:
        _note("error: a signal stopped the run, which has no result")
        return 1
    except (XtalmatchError, ImportError, OSError) as error:
        _note(f"error: {_with_flags(str(error))}")
        return 2 if isinstance(error, InputError | OptionsError) else 1
    return 0
