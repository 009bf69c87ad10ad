"""Windows's own Python, with the Windows builds of our libraries, run under Wine.

    python -m tests.windows.wine FOLDER install     builds it in FOLDER, anew
    python -m tests.windows.wine FOLDER ARGUMENT... runs python.exe with these arguments, on this checkout

It needs Wine 8 or later, `localedef` with the source of pt_BR, `ld` from binutils, and micromamba.
"""

import os
import shutil
import subprocess
import sys
import threading
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PYTHON_VERSION = "3.14"
LOCALE = "pt_BR.UTF-8"  # from it Wine derives the language and the code pages of a Brazilian Windows
FOR_TESTS = ("babel", "hypothesis", "psutil", "pyarrow", "pytest")
# pip reads a requirement's markers for the system that it runs on, and so would leave these out.
WINDOWS_ONLY = ("colorama", "tzdata")
SWITCHED_OFF = (
    "mscoree",  # Wine would offer to fetch .NET
    "mshtml",  # and a browser
    "winedbg.exe",  # it would wait after a crash
    "winedevice.exe",  # every `stat` would ask it for the disk's serial number, which slows imports
    "winemenubuilder.exe",
)


class Wine:
    def __init__(self, folder):
        self.folder = Path(folder).absolute()
        self.prefix = self.folder / "prefix"
        self.home = self.prefix / "drive_c/Python"
        self.packages = self.home / "Lib/site-packages"
        foreign = ("LC_", "LANG", "PYTHON", "DISPLAY", "TMP", "TEMP")
        self.variables = {name: value for name, value in os.environ.items() if not name.startswith(foreign)}
        self.variables |= {
            "LANG": LOCALE,
            "LOCPATH": str(self.folder),
            "PYTHONPATH": f"Z:{ROOT}",
            "WINEDEBUG": "-all",
            # The C runtime is Microsoft's, as numpy calls complex functions that Wine's does not have.
            "WINEDLLOVERRIDES": ";".join(["ucrtbase=n,b", *(f"{name}=" for name in SWITCHED_OFF)]),
            "WINEPATH": r"C:\Python\Library\bin",
            "WINEPREFIX": str(self.prefix),
        }

    def install(self):
        shutil.rmtree(self.folder, ignore_errors=True)
        self.prefix.mkdir(parents=True)
        _call("localedef", "--inputfile=pt_BR", "--charmap=UTF-8", self.folder / LOCALE)
        self._quietly("wineboot", "--init").check_returncode()
        self._quietly("wineserver", "--wait")
        conda = ("--yes", "--quiet", "--override-channels", "--channel=conda-forge", "--platform=win-64")
        _call("micromamba", "create", *conda, "--prefix", self.home, f"python={PYTHON_VERSION}", "ucrt")
        needed = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"]
        wheels = ("--platform=win_amd64", f"--python-version={PYTHON_VERSION}", "--only-binary=:all:")
        pip = (sys.executable, "-m", "pip", "install", "--quiet", "--no-compile", "--target", self.packages)
        _call(*pip, *wheels, *needed, *WINDOWS_ONLY, *FOR_TESTS)
        self._fill_gaps()

    def _fill_gaps(self):
        """Python and its libraries call a few functions of Windows that Wine 8 does not have."""
        (self.home / "DLLs/_wmi.pyd").unlink()  # `platform` does without it
        shutil.copy(Path(__file__).with_name("gaps.py"), self.packages / "sitecustomize.py")
        # Rust takes its random numbers from ProcessPrng. This library has no code: it points to RtlGenRandom.
        exports = self.folder / "bcryptprimitives.def"
        exports.write_text("EXPORTS ProcessPrng = advapi32.SystemFunction036\n")
        library = self.prefix / "drive_c/windows/system32/bcryptprimitives.dll"
        if not library.exists():
            _call("ld", "-m", "i386pep", "--dll", "--entry=0", "--output", library, exports)

    def python(self, arguments):
        """Its exit status. Whatever it leaves running is ended with the server of this prefix."""
        try:
            # Started by Python, Wine's services would inherit its streams.
            self._quietly("wineserver", "--persistent")
            self._quietly("wineboot")
            # Python cannot use a Unix file as a standard stream, so all three are pipes.
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
            command = ["wine", r"C:\Python\python.exe", "-u", *arguments]
            process = subprocess.Popen(command, env=self.variables, **pipes)
            process.stdin.close()
            # The end of the pipe is not awaited: the console of a killed child may keep it open for ever.
            relay = threading.Thread(target=_relay, args=(process.stdout,), daemon=True)
            relay.start()
            status = process.wait()
        finally:
            self._quietly("wineserver", "--kill")
            self._quietly("wineserver", "--wait")
        relay.join(timeout=30)
        return status

    def _quietly(self, *command):
        streams = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        return subprocess.run(command, env=self.variables, timeout=600, **streams)


def _relay(pipe):
    while output := os.read(pipe.fileno(), 65536):
        print(output.decode("cp1252", "replace").replace("\r", ""), end="", flush=True)


def _call(*command):
    subprocess.run(command, check=True)


if __name__ == "__main__":
    folder, *arguments = sys.argv[1:]
    wine = Wine(folder)
    sys.exit(wine.install() if arguments == ["install"] else wine.python(arguments))
