"""The engine writes in a folder beside each target, so that cancel or a crash leaves no partial file."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path
from uuid import uuid4

from ..errors import Failure, cannot_write
from ..language import say
from .child import remove_folder


@contextmanager
def staged(targets: Mapping[str, Path], inputs: Iterable[Path]) -> Iterator[dict[str, Path]]:
    """Paths to write at in place of the targets. Whatever is still there afterwards is removed."""
    existing = [path for path in inputs if path.exists()]
    with ExitStack() as cleanup:
        drafts = {}
        for name, target in targets.items():
            if target.exists() and any(target.samefile(path) for path in existing):
                raise Failure(
                    say(
                        f"{target} é um arquivo de entrada. Escolha outro nome para a saída.",
                        f"{target} is an input file. Choose another name for the output.",
                    )
                )
            folder = _folder_beside(target)
            cleanup.callback(remove_folder, folder)
            drafts[name] = folder / target.name
        yield drafts


def publish(draft: Path, target: Path) -> Path:
    """Move a finished file or folder into place; beside it, if the target is in use. Says where it went."""
    if draft.is_dir() and target.is_dir():
        for entry in draft.iterdir():
            entry.replace(target / entry.name)
        return target
    # SQLite would replay the old file's journal into the new one.
    if not target.with_name(f"{target.name}-wal").exists():
        with suppress(OSError):  # Windows cannot replace an open file
            return draft.replace(target)
    return draft.replace(free_name(target))


def free_name(path: Path) -> Path:
    numbered = (path if n == 1 else path.with_name(f"{path.stem}_{n}{path.suffix}") for n in count(1))
    return next(name for name in numbered if not name.exists())


def _folder_beside(target: Path) -> Path:
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        # Not mkdtemp: on Windows its owner-only permissions would follow the file out of the folder.
        folder = target.with_name(f".bdgdflow-{uuid4().hex[:8]}")
        folder.mkdir()
    except OSError as error:
        raise cannot_write(target.parent, str(error)) from error
    return folder
