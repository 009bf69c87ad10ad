"""The plugin's own virtual environment, for a QGIS whose Python lacks the engine's libraries."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from ..errors import Failure
from ..language import say
from .child import Watcher, remove_folder, run_child
from .interpreters import Host, Interpreter, other_pythons, qgis_python, virtual_python
from .self_check import LIBRARIES


def consent_text(folder: Path, lacking: Sequence[str] = ()) -> str:
    if lacking:
        return say(
            "pip will download what is missing ({names}) and install it in\n\n{folder}\n\n"
            "If that is not enough, it will install all the libraries again (about 600 MB).",
            names=", ".join(lacking),
            folder=folder,
        )
    return say(
        "pip will download {names} and what they need, and install them (about 600 MB) in\n\n{folder}\n\n"
        "To undo it, delete that folder.",
        names=", ".join(LIBRARIES),
        folder=folder,
    )


def repair_environment(folder: Path, host: Host, watcher: Watcher) -> Interpreter | None:
    """Add the libraries that it lacks; None where that is no remedy. Failure or cancel keeps the folder."""
    python = virtual_python(folder, host)
    objection = python.objection(host, watcher)
    if not objection or not objection.libraries:
        return None
    _install_libraries(python, host, watcher)
    return None if python.objection(host, watcher) else python


def build_environment(folder: Path, host: Host, chosen: Interpreter | None, watcher: Watcher) -> Interpreter:
    """Build it afresh with pip, as the machine configures pip. Failure or cancel leaves no folder."""
    try:
        watcher.progress(None, say("Creating the environment…"))
        python = _create(folder, host, chosen, watcher)
        _install_libraries(python, host, watcher)
        watcher.progress(None, say("Checking the libraries…"))
        objection = python.objection(host, watcher)
        if objection:
            raise Failure(say("{reason} Choose another Python and try again.", reason=objection.sentence))
    except BaseException:
        remove_folder(folder)
        raise
    return python


def base_pythons(host: Host, chosen: Interpreter | None) -> list[Interpreter]:
    own, others = qgis_python(host), list(other_pythons(host))
    # The signature of QGIS for macOS makes its Python refuse compiled modules that pip installs.
    ordered = [chosen, *others, own] if host.platform == "darwin" else [chosen, own, *others]
    return [python for python in ordered if python]


def _create(folder: Path, host: Host, chosen: Interpreter | None, watcher: Watcher) -> Interpreter:
    python, reasons = virtual_python(folder, host), []
    for base in base_pythons(host, chosen):
        objection = base.objection(host, watcher, with_libraries=False)
        if objection:
            reasons.append(objection.sentence)
            continue
        said: list[str] = []
        command = [str(base.path), "-m", "venv", "--clear", str(folder)]
        ending = run_child(command, base.environment(host), watcher, said.append)
        if ending.status == 0 and not python.objection(host, watcher, with_libraries=False):
            return python
        reasons.append(" ".join([f"{base.path}:", *said, ending.errors]))
    raise Failure(
        say(
            "No Python on this computer could create the environment. Install Python 3.11 or later "
            "(on Debian and Ubuntu, python3-venv too) and try again."
        ),
        "\n".join(reasons),
    )


def _install_libraries(python: Interpreter, host: Host, watcher: Watcher) -> None:
    def on_line(line: str) -> None:
        if line.startswith("Collecting "):
            watcher.progress(None, say("Downloading {name}…", name=line.split()[1]))
        elif line.startswith("Installing "):
            watcher.progress(None, say("Installing the libraries…"))

    # Wheels only, since users have no compiler; and `--no-user`, in case pip is configured otherwise.
    options = ["--only-binary=:all:", "--no-user", "--no-input", "--disable-pip-version-check"]
    wanted = [f"{name}>={oldest}" for name, oldest in LIBRARIES.items()]
    command = [str(python.path), "-m", "pip", "install", *options, *wanted]
    ending = run_child(command, python.environment(host), watcher, on_line)
    if ending.status != 0:
        raise Failure(
            say("pip could not install the libraries. Check the connection, the proxy and the disk space."),
            ending.errors,
        )
