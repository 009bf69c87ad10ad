"""What the commands share: their options, in the user's language, and safe printing."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import typer
from rich.console import Console

from network.text import Text

SOME_FAILED, UNUSABLE = 1, 2  # exit statuses


def console(*, stderr: bool = False) -> Console:
    """A console that reads nothing as markup: a feeder may well be called `[red]` or `:smile:`."""
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def say(text: str, *, style: str | None = None, stderr: bool = False) -> None:
    """Print unwrapped, so that a long path can be copied and a log can be searched."""
    console(stderr=stderr).print(printable(text), style=style, soft_wrap=True)


def printable(text: str) -> str:
    """Without the control characters by which a name in the data could drive the terminal."""
    return "".join(character if character.isprintable() or character == "\n" else " " for character in text)


@dataclass(frozen=True)
class Options:
    """Defaults for a command's parameters, as in `feeders: list[str] = options.feeders`."""

    language: str
    asked: str | None = None  # the language, if --lang gave it

    def say(self, pt: str, en: str) -> str:
        return Text(pt=pt, en=en).say(self.language)

    def option(self, default: Any, *names: str, pt: str, en: str, metavar: str | None = None) -> Any:
        return typer.Option(default, *names, help=self.say(pt, en), metavar=metavar, show_default=False)

    def argument(self, metavar: str, *, pt: str, en: str) -> Any:
        return typer.Argument(..., help=self.say(pt, en), metavar=metavar, show_default=False)

    def output(self, default: Any, metavar: str = "OUT.gpkg") -> Any:
        return self.option(
            default, "--output", "-o", metavar=metavar, pt="Onde gravar.", en="Where to write."
        )

    @property
    def source(self) -> Any:
        return self.argument(
            "SOURCE",
            pt="A BDGD: .gdb, zip, GeoPackage, ou uma pasta de shapefiles ou CSV.",
            en="The BDGD: a .gdb, a zip, a GeoPackage, or a folder of shapefiles or CSV.",
        )

    @property
    def feeders(self) -> Any:
        return self.option(
            [],
            "--feeder",
            "-f",
            metavar="ID",
            pt="Um alimentador (CTMT.COD_ID); pode repetir. Sem ele, todos.",
            en="A feeder (CTMT.COD_ID); may be repeated. Without it, all.",
        )

    @property
    def substations(self) -> Any:
        return self.option(
            [],
            "--substation",
            metavar="ID",
            pt="Todos os alimentadores de uma subestação; pode repetir.",
            en="Every feeder of a substation; may be repeated.",
        )

    @property
    def settings(self) -> Any:
        return self.option(
            None,
            "--settings",
            metavar="FILE.toml",
            pt="Arquivo de configurações; `bdgdflow settings` dá um modelo.",
            en="Settings file; `bdgdflow settings` gives a template.",
        )

    @property
    def overrides(self) -> Any:
        return self.option(
            [],
            "--set",
            metavar="KEY=VALUE",
            pt="Uma configuração, que vale sobre o arquivo; pode repetir.",
            en="One setting, which wins over the file; may be repeated.",
        )

    @property
    def lang(self) -> Any:
        return self.option(
            None,
            "--lang",
            metavar="pt|en",
            pt="Idioma das mensagens e dos resultados. Padrão: o do sistema.",
            en="Language of messages and results. Default: the system's.",
        )

    @property
    def overwrite(self) -> Any:
        return self.option(
            False,
            "--overwrite",
            pt="Substitui a saída, se já existir.",
            en="Replace the output if it is there.",
        )

    @property
    def report(self) -> Any:
        return self.option(
            None, "--report", metavar="OUT.html", pt="Grava também um relatório.", en="Also write a report."
        )

    @property
    def jobs(self) -> Any:
        return self.option(
            None,
            "--jobs",
            "-j",
            metavar="N",
            pt="Alimentadores em paralelo. Padrão: um por núcleo.",
            en="Feeders solved at once. Default: one per core.",
        )
