"""What is in the folders under `measurements/`."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from rlgcfit._config.patterns import Pattern
from rlgcfit._files import natural


@dataclass(frozen=True)
class Folder:
    files: tuple[str, ...] = ()
    folders: tuple[str, ...] = ()
    error: str = ""


class Listing:
    """Lists each folder once. Paths are strings, relative to the project."""

    def __init__(self, root: Path) -> None:
        self._root = root
        self._folders: dict[str, Folder] = {}

    def folder(self, path: str) -> Folder:
        if path not in self._folders:
            self._folders[path] = self._scan(self._root / path)
        return self._folders[path]

    def matches(self, folder: str, pattern: str) -> Iterator[tuple[str, dict[str, str]]]:
        """Each matching file's path from `folder`, and its fields. Hidden files never match."""
        parsed = Pattern.parse(pattern)
        prefixes = ["../" * parsed.parents]
        for _ in range(parsed.folders):
            prefixes = [
                f"{prefix}{name}/"
                for prefix in prefixes
                for name in self.folder(joined(folder, prefix)).folders
            ]
        for prefix in prefixes:
            for name in self.folder(joined(folder, prefix)).files:
                if name[0] != "." and (fields := parsed.match(prefix + name)) is not None:
                    yield prefix + name, fields

    def _scan(self, path: Path) -> Folder:
        files, folders = [], []
        try:
            with os.scandir(path) as entries:
                for entry in entries:
                    if not _is_folder(entry):
                        files.append(entry.name)
                    elif not entry.name.startswith((".", "__MACOSX")) and not _loops(entry, path):
                        folders.append(entry.name)
        except OSError as error:
            return Folder(error=f"cannot be listed: {error.strerror}")
        return Folder(tuple(sorted(files)), tuple(sorted(sorted(folders), key=natural)))


def joined(folder: str, relative: str) -> str:
    return os.path.normpath(f"{folder}/{relative}")


def _is_folder(entry: os.DirEntry[str]) -> bool:
    try:
        return entry.is_dir()
    except OSError:  # a broken link, which the reader will name
        return False


def _loops(entry: os.DirEntry[str], folder: Path) -> bool:
    """Whether a link leads back to a folder on the way here."""
    if not entry.is_symlink():
        return False
    target = Path(entry.path).resolve()
    return any(target == step.resolve() for step in (folder, *folder.parents))
