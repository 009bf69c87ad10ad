"""A user's own analysis.py or network.py hides our package of that name. Say so, before it is imported."""

import sys
from importlib.util import find_spec
from pathlib import Path

from bdgdflow.common.language import system_language

_MESSAGES = {
    "pt": '{path} esconde o pacote "{name}" do bdgdflow, que tem o mesmo nome. '
    "Dê-lhe outro nome, ou execute a partir de outra pasta.",
    "en": '{path} hides bdgdflow\'s own package "{name}", which has the same name. '
    "Rename it, or run from another folder.",
}


def refuse_shadowed_packages() -> None:
    for name in ("analysis", "network"):
        spec = find_spec(name)
        if spec is None or spec.origin is None:
            continue
        found = Path(spec.origin)
        is_package = spec.submodule_search_locations is not None
        # Ours are installed side by side.
        if is_package and (found.parents[1] / "bdgd_ingest").is_dir():
            continue
        message = _MESSAGES[system_language()].format(path=found.parent if is_package else found, name=name)
        if sys.argv[:1] == ["-m"]:  # `python -m bdgdflow`, on its way to the command line
            print(message, file=sys.stderr)
            raise SystemExit(2)
        raise ImportError(message, name=name)
