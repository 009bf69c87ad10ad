"""The engine writes in a folder beside each target, so that cancel or a crash leaves no partial file."""

from __future__ import annotations

import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from itertools import count
from pathlib import Path
from uuid import uuid4

from ..errors import Failure, cannot_write
from ..language import say
from .child import remove_folder

_PUBLISH_ATTEMPTS = 20
_PAUSE_S = 0.25


@contextmanager
def staged(targets: Mapping[str, Path], inputs: Iterable[Path]) -> Iterator[dict[str, Path]]:
    """Paths to write at in place of the targets. Whatever is still there afterwards is removed."""
    existing = [path for path in inputs if path.exists()]
    with ExitStack() as cleanup:
        drafts = {}
        for name, target in targets.items():
            if target.exists() and any(target.samefile(path) for path in existing):
                raise Failure(
                    say("{target} is an input file. Choose another name for the output.", target=target)
                )
            folder = _folder_beside(target)
            cleanup.callback(remove_folder, folder)
            drafts[name] = folder / target.name
        yield drafts


def publish(draft: Path, target: Path) -> Path:
    """Move a finished file or folder into place; beside it, if the target is in use. Says where it went."""
    for _ in range(_PUBLISH_ATTEMPTS):
        try:
            return _move(draft, target)
        except OSError as error:  # on Windows an antivirus holds each new file for a moment
            reason = str(error)
            time.sleep(_PAUSE_S)
    raise cannot_write(target if target.is_dir() else target.parent, reason)


def _move(draft: Path, target: Path) -> Path:
    if draft.is_dir() and target.is_dir():
        for entry in draft.iterdir():
            entry.replace(target / entry.name)
        return target
    # SQLite would replay the old file's journal into the new one.
    if not target.with_name(f"{target.name}-wal").exists():
        try:
            return draft.replace(target)
        except OSError:  # Windows cannot replace an open file
            if not target.exists():
                raise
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
