"""The plugin's own virtual environment, for a QGIS whose Python lacks the engine's libraries."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from ..errors import Failure
from ..language import say
from .child import Watcher, remove_folder, run_child
from .interpreters import Host, Interpreter, Objection, other_pythons, qgis_python, virtual_python
from .self_check import LIBRARIES, OPTIONAL


def consent_text(folder: Path, lacking: Sequence[str] = ()) -> str:
    if lacking:
        return say(
            "pip will download what is missing ({names}) and install it in\n\n{folder}\n\n"
            "If that is not enough, it will install all the libraries again (about 800 MB).",
            names=", ".join(lacking),
            folder=folder,
        )
    return say(
        "pip will download {names} and what they need, and install them (about 800 MB) in\n\n{folder}\n\n"
        "To undo it, delete that folder.",
        names=", ".join([*LIBRARIES, *OPTIONAL]),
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
    """Build it afresh, on the first Python with which that works. Failure or cancel leaves no folder."""
    python, reasons, last_install = virtual_python(folder, host), [], None
    try:
        for base in base_pythons(host, chosen):
            objection = _create(folder, base, host, watcher)
            if objection:
                reasons.append(objection)
                continue
            try:
                _fill(python, host, watcher)
            except Failure as failure:  # a Python may be too new to have every wheel
                last_install = failure.sentence
                reasons.append(Objection(f"{base.path}: {failure.sentence}", details=failure.details))
            else:
                return python
        none_will_do = say(
            "No Python on this computer could create the environment. Install a 64-bit Python 3.11 or later "
            "from python.org (on Debian and Ubuntu, python3-venv) and try again."
        )
        raise Failure(last_install or none_will_do, "\n".join(map(str, reasons)))
    except BaseException:
        remove_folder(folder)
        raise


def base_pythons(host: Host, chosen: Interpreter | None) -> list[Interpreter]:
    own, others = qgis_python(host), list(other_pythons(host))
    # The signature of QGIS for macOS makes its Python refuse compiled modules that pip installs.
    ordered = [chosen, *others, own] if host.platform == "darwin" else [chosen, own, *others]
    distinct: dict[Path, Interpreter] = {}
    for python in filter(None, ordered):
        distinct.setdefault(python.path.resolve(), python)
    return list(distinct.values())


def _create(folder: Path, base: Interpreter, host: Host, watcher: Watcher) -> Objection | None:
    """An empty environment, checked before anything is downloaded into it."""
    watcher.progress(None, say("Creating the environment…"))
    objection = base.objection(host, watcher, with_libraries=False)
    if objection:
        return objection
    said: list[str] = []
    command = [str(base.path), "-m", "venv", "--clear", str(folder)]
    ending = run_child(command, base.environment(host), watcher, said.append)
    if ending.status != 0:
        return Objection(" ".join([f"{base.path}:", *said]), details=ending.errors)
    if host.platform == "win32":
        _lend_dlls(folder, base, host)
    return virtual_python(folder, host).objection(host, watcher, with_libraries=False)


def _lend_dlls(folder: Path, base: Interpreter, host: Host) -> None:
    """OSGeo4W keeps sqlite3.dll apart from its Python, which finds it by a file that a venv does not load."""
    root = Path(host.variable("OSGEO4W_ROOT") or host.executable.parent.parent)
    if root.is_absolute() and root in base.path.parents:
        dlls = ascii(str(root / "bin"))
        lines = f"import os\n\nif os.path.isdir({dlls}):\n    os.add_dll_directory({dlls})\n"
        (folder / "Lib" / "site-packages" / "sitecustomize.py").write_text(lines, encoding="ascii")


def _fill(python: Interpreter, host: Host, watcher: Watcher) -> None:
    _install_libraries(python, host, watcher)
    with suppress(Failure):
        _install_libraries(python, host, watcher, OPTIONAL)
    watcher.progress(None, say("Checking the libraries…"))
    objection = python.objection(host, watcher)
    if objection:
        sentence = say("{reason} Choose another Python and try again.", reason=objection.sentence)
        raise Failure(sentence, objection.details)


def _install_libraries(python: Interpreter, host: Host, watcher: Watcher, also: Sequence[str] = ()) -> None:
    def on_line(line: str) -> None:
        if line.startswith("Collecting "):
            watcher.progress(None, say("Downloading {name}…", name=line.split()[1]))
        elif line.startswith("Installing "):
            watcher.progress(None, say("Installing the libraries…"))

    # Wheels only, since users have no compiler; and `--no-user`, in case pip is configured otherwise.
    options = ["--only-binary=:all:", "--no-user", "--no-input", "--disable-pip-version-check"]
    wanted = [f"{name}>={oldest}" for name, oldest in LIBRARIES.items()]
    command = [str(python.path), "-m", "pip", "install", *options, *wanted, *also]
    ending = run_child(command, python.environment(host), watcher, on_line)
    if ending.status != 0:
        raise Failure(
            say("pip could not install the libraries. Check the connection, the proxy and the disk space."),
            ending.errors,
        )
