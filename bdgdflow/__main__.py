"""The `bdgdflow` command, and `python -m bdgdflow`."""

import sys


def main() -> None:
    # Imported here, as worker processes import this module too and need no command line.
    from bdgdflow.cli.app import run_command_line

    sys.exit(run_command_line(sys.argv[1:]))


if __name__ == "__main__":
    main()
