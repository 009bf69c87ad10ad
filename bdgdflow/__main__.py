"""The `bdgdflow` command, and `python -m bdgdflow`."""

import gc
import sys


def main() -> None:
    gc.set_threshold(200_000)  # the libraries' objects need not be searched for garbage again and again
    # Imported here, as worker processes import this module too and need no command line.
    from bdgdflow.cli.app import run_command_line

    status = run_command_line(sys.argv[1:])
    gc.freeze()  # nor once more at the exit
    sys.exit(status)


if __name__ == "__main__":
    main()
