"""What the commands share: their options, in the user's language, and safe printing."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import typer
from rich.console import Console

from network.common.text import Text

SOME_FAILED, UNUSABLE = 1, 2  # exit statuses


def console(*, stderr: bool = False) -> Console:
    """A console that reads nothing as markup: a feeder may well be called `[red]` or `:smile:`."""
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def show(text: str, *, style: str | None = None, stderr: bool = False) -> None:
    """Print unwrapped, so that a long path can be copied and a log can be searched."""
    console(stderr=stderr).print(printable(text), style=style, soft_wrap=True)


def printable(text: str) -> str:
    """Without the control characters by which a name in the data could drive the terminal."""
    return "".join(character if character.isprintable() or character == "\n" else " " for character in text)


@dataclass(frozen=True)
class Options:
    """Defaults for a command's parameters, as in `feeders: list[str] = options.feeders`."""

    language: str
    asked: str | None  # the language, if --lang gave it
    start_log: Callable[[Path], None]

    def say(self, message: str | Text, /, **values: object) -> str:
        return Text.of(message).format(**values).say(self.language)

    def option(self, default: Any, *names: str, help: str | Text, metavar: str | None = None) -> Any:
        return typer.Option(default, *names, help=self.say(help), metavar=metavar, show_default=False)

    def argument(self, metavar: str, *, help: str | Text) -> Any:
        return typer.Argument(..., help=self.say(help), metavar=metavar, show_default=False)

    def output(self, default: Any, metavar: str = "OUT.gpkg") -> Any:
        return self.option(default, "--output", "-o", metavar=metavar, help="Where to write.")

    @property
    def source(self) -> Any:
        return self.argument(
            "SOURCE", help="The BDGD: a .gdb, a zip, a GeoPackage, or a folder of shapefiles or CSV."
        )

    @property
    def feeders(self) -> Any:
        return self.option(
            [],
            "--feeder",
            "-f",
            metavar="ID",
            help="A feeder (CTMT.COD_ID); may be repeated. Without it, all.",
        )

    @property
    def substations(self) -> Any:
        return self.option(
            [], "--substation", metavar="ID", help="Every feeder of a substation; may be repeated."
        )

    @property
    def settings(self) -> Any:
        return self.option(
            None,
            "--settings",
            metavar="FILE.toml",
            help="Settings file; `bdgdflow settings` gives a template.",
        )

    @property
    def edits(self) -> Any:
        return self.option(
            None,
            "--edits",
            metavar="FILE",
            help="Changes to the network: a CSV or xlsx table, a GeoPackage, or a result.",
        )

    @property
    def overrides(self) -> Any:
        return self.option(
            [], "--set", metavar="KEY=VALUE", help="One setting, which overrides the file; may be repeated."
        )

    @property
    def lang(self) -> Any:
        return self.option(
            None, "--lang", metavar="pt|en", help="Language of messages and results. Default: the system's."
        )

    @property
    def log(self) -> Any:
        """The option acts as it is parsed: a command has only to declare it."""
        help = self.say("Keep a log of the command in this file, with the details of any internal error.")
        return typer.Option(
            None,
            "--log",
            metavar="FILE.log",
            help=help,
            callback=lambda path: self.start_log(Path(path)) if path else None,
        )

    @property
    def overwrite(self) -> Any:
        return self.option(False, "--overwrite", help="Replace the output if it exists.")

    @property
    def report(self) -> Any:
        return self.option(None, "--report", metavar="OUT.html", help="Also write a report.")

    @property
    def jobs(self) -> Any:
        return self.option(
            None,
            "--jobs",
            "-j",
            metavar="N",
            help="Feeders solved at once. Default: one per core, as free memory allows.",
        )
