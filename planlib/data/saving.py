"""Saving files as one step: all of them change, or none does."""

import os
import secrets
import shutil
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path

from planlib.core.errors import InputError

_LIKELY = " A program such as Excel may have it open, or it or its folder may be read-only."


def save(contents: Mapping[Path, bytes], overwrite: bool, stale: Sequence[Path] = ()) -> None:
    """Write `contents` and delete `stale`. After any failure, every file is as it was."""
    swaps = {path: _Swap(path) for path in [*contents, *stale]}
    main = next(iter(contents))
    try:
        with ExitStack() as at_end:
            for path, content in contents.items():
                if os.path.lexists(path) and not overwrite:
                    raise FileExistsError
                at_end.callback(swaps[path].undo)
                swaps[path].prepare(content, main)
            for path in contents:
                if not (overwrite and swaps[path].backup.exists()):
                    swaps[path].file.touch(exist_ok=False)  # another program may have been faster
                    at_end.callback(swaps[path].file.unlink)
                swaps[path].draft.replace(swaps[path].file)
            for path in stale:
                at_end.callback(swaps[path].undo)
                path.replace(swaps[path].backup)
            at_end.pop_all()
            for swap in swaps.values():
                at_end.callback(swap.tidy)
    except FileExistsError:
        raise InputError(f"{path} exists. Choose another path, or pass overwrite=True.") from None
    except OSError as error:
        cause = f"{error.strerror or error}." + _LIKELY * isinstance(error, PermissionError)
        raise InputError(f"path '{path}' cannot be written: {cause} No file was changed.") from None


class _Swap:
    """A file, with hidden files beside it for its new and its old content."""

    def __init__(self, path: Path) -> None:
        self.file = Path(os.path.realpath(path))  # a link stays a link
        self.draft = self.file.with_name(f".{secrets.token_hex(8)}.part")
        self.backup = self.draft.with_suffix(".old")

    def prepare(self, content: bytes, main: Path) -> None:
        """Write both. A file that is new to a set takes the permissions of the main one."""
        exists = os.path.lexists(self.file)
        if exists and not self.file.is_file():
            raise OSError("It exists and is not a file")
        _create(self.draft, content, self.file if exists else main)
        os.utime(self.draft)
        if exists:
            _create(self.backup, self.file.read_bytes(), self.file)

    def undo(self) -> None:
        """The disk says how far the swap got, since Ctrl-C can come between any two lines."""
        if os.path.exists(self.backup) and not os.path.exists(self.draft):
            try:
                self.backup.replace(self.file)
            except OSError as error:
                found = f"The export failed, and {self.file} could not be put back"
                raise InputError(f"{found}. Its old content is in {self.backup}.") from error
        self.tidy()

    def tidy(self) -> None:
        for hidden in self.backup, self.draft:
            with suppress(OSError):
                hidden.unlink()


def _create(path: Path, content: bytes, like: Path) -> None:
    """Write a file with the owner, permissions and times of `like`, if that exists."""
    path.touch(0o600 if like.exists() else 0o666)
    path.write_bytes(content)
    with suppress(OSError, AttributeError):  # Windows has no owners of this kind
        os.chown(path, -1, like.stat().st_gid)
        os.chown(path, like.stat().st_uid, -1)
    with suppress(OSError):  # some drives have no permissions
        shutil.copystat(like, path)
