"""The `planlib` command."""

import argparse
import os
import sys
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from planlib.book.assignments.course import write_course
from planlib.book.publishing.handout import copy_book
from planlib.catalogue import MODELS, answer_key, ledger, load
from planlib.core.errors import InputError, require
from planlib.core.output.claims import audit
from planlib.core.output.text import inert


def _reproduce(options: argparse.Namespace) -> None:
    if options.csv:
        print(ledger().to_csv(index=False, lineterminator="\n"), end="")
        return
    statuses: Counter[str] = Counter()
    for model in MODELS:
        claims = load(model).paper.claims()
        print(f"{model}\n{audit(claims, notes=True)!r}\n")
        statuses.update(claim.status for claim in claims)
    counts = ", ".join(f"{status} {count}" for status, count in statuses.items())
    print(f"{statuses.total()} printed results: {counts}.")


def _copy(options: argparse.Namespace) -> None:
    if options.portable:
        require("nbclient", "book")
        from planlib.book.publishing.portable.pages import copy_portable

        copy_portable(options.folder, student=options.student)
    else:
        copy_book(options.folder, student=options.student)
    print(f"Wrote the book to {options.folder}. Its README.md says how to open it.")


def _assignments(options: argparse.Namespace) -> None:
    write_course(options.folder)
    print(f"Wrote a course to {options.folder}. Its README.md says how to hand it out and mark it.")


def _round(options: argparse.Namespace) -> None:
    require("nbgrader", "assignments")
    from planlib.book.assignments import marking

    print(getattr(marking, options.step)(options.folder, options.assignment))


def _key(options: argparse.Namespace) -> None:
    def digits(value: float) -> str:
        return f"{value:z.{2 if abs(value) > 1 else 4}f}".rstrip("0").removesuffix(".")

    key = answer_key(options.model, options.seeds).rename(index=inert)
    print(key.to_csv(lineterminator="\n", float_format=digits), end="")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="planlib", description="Tools of the book Production Planning under Uncertainty."
    )
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    reproduce = commands.add_parser("reproduce", help="compute every result that the papers print")
    reproduce.add_argument("--csv", action="store_true", help="print the ledger as CSV")
    reproduce.set_defaults(run=_reproduce)

    copy = commands.add_parser("copy", help="write the book's sources to a new folder")
    copy.add_argument("folder", type=Path, metavar="DIR", help="a new or empty folder")
    copy.add_argument("--student", action="store_true", help="put empty cells for the solutions")
    copy.add_argument(
        "--portable",
        action="store_true",
        help="write plain notebooks for any Jupyter host, and a wheel; runs what is not built",
    )
    copy.set_defaults(run=_copy)

    course = commands.add_parser("assignments", help="write a course for nbgrader to a new folder")
    course.add_argument("folder", type=Path, metavar="DIR", help="a new or empty folder")
    course.set_defaults(run=_assignments)

    for name, does in [
        ("release", "write an assignment's zip for the students"),
        ("mark", "collect and mark an assignment, and list who needs your attention"),
    ]:
        step = commands.add_parser(name, help=does)
        step.add_argument("folder", type=Path, metavar="DIR", help="the course")
        step.add_argument("assignment", help="such as budget")
        step.set_defaults(run=_round, step=name)

    key = commands.add_parser("key", help="print the answers to students' variants as CSV")
    key.add_argument("model", choices=MODELS)
    key.add_argument("seeds", nargs="+", metavar="ID", help="each student's number or other id")
    key.set_defaults(run=_key)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    options = _parser().parse_args(arguments)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(encoding="utf-8")  # Windows pipes cannot hold the Greek letters
    try:
        options.run(options)
        sys.stdout.flush()
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (InputError, ModuleNotFoundError, OSError) as error:
        print(f"planlib: {error}", file=sys.stderr)
        return 1
    return 0
