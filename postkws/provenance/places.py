"""Names for paths that stay the same when an experiment is copied, moved or renamed."""

import json
import os
import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from postkws.machine import relative_path

PLACES_FILE = ".places.json"
_FORMAT_VERSION = 1
_MAX_DEPTH = 5


@dataclass(frozen=True)
class Places:
    """An experiment's two folders, and the recipe from which relative paths count. All absolute."""

    data: Path
    exp: Path
    recipe: Path

    @classmethod
    def of_run(cls, data: Path, exp: Path) -> "Places":
        """Return those of a run that was started from the current folder."""
        return cls(_absolute(data), _absolute(exp), Path.cwd())

    @classmethod
    def around(cls, directory: Path) -> "Places | None":
        """Return those of the experiment that a directory lies in, if it lies in one."""
        inner = _absolute(directory)
        for folder in [inner, *inner.parents][:_MAX_DEPTH]:
            try:
                told = json.loads((folder / PLACES_FILE).read_bytes())
                data, exp, recipe = (told[name] for name in ("data_root", "exp_root", "recipe"))
            except (OSError, ValueError, LookupError, TypeError):
                continue
            data, exp = (_absolute(folder / root / folder.name) for root in (data, exp))
            return cls(data, exp, _absolute(folder / recipe))
        return None

    def save(self) -> None:
        """Let both folders find each other by their name, whatever that becomes."""
        for folder in (self.data, self.exp):
            roots = {"data_root": self.data.parent, "exp_root": self.exp.parent}
            ways = {name: relative_path(path, folder) for name, path in roots.items()}
            ways["recipe"] = relative_path(self.recipe, folder)
            text = json.dumps({"format_version": _FORMAT_VERSION, **ways})
            (folder / f"{PLACES_FILE}.part").write_text(text)
            (folder / f"{PLACES_FILE}.part").replace(folder / PLACES_FILE)

    def name(self, path: Path | str) -> str:
        """Return ``$exp/...`` or ``$data/...`` for a path within those, and any other as it is."""
        full = _absolute(path)
        for name, folder in (("$exp", self.exp), ("$data", self.data)):
            if full.is_relative_to(folder):
                return Path(name, full.relative_to(folder)).as_posix()
        return str(path) if Path(path).is_absolute() else relative_path(full, self.recipe)

    def path(self, name: str) -> Path:
        """Undo ``name``."""
        first, _, rest = name.partition("/")
        if first in ("$exp", "$data"):
            return (self.exp if first == "$exp" else self.data) / rest
        return self.recipe / name

    def shown(self, name: str) -> str:
        """Return a name as the user would type its path."""
        path = self.path(name)
        return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)

    def in_word(self, word: str) -> str:
        """Put ``$exp`` and ``$data`` for those folders, wherever they stand in an argument."""
        for name, folder in (("$exp", self.exp), ("$data", self.data)):
            word = _spellings(folder).sub(name, word)
        return word


def no_experiment() -> Places:
    """Return places that give every path the name that it has."""
    nowhere = Path(os.devnull).absolute() / "nowhere"
    return Places(nowhere, nowhere, Path.cwd())


def _absolute(path: Path | str) -> Path:
    return Path(os.path.abspath(path))  # noqa: PTH100 (resolve would follow links)


@cache
def _spellings(folder: Path) -> re.Pattern[str]:
    relative = relative_path(folder, Path.cwd())
    forms = "|".join(map(re.escape, (str(folder), f"./{relative}", relative)))
    return re.compile(rf"(?<![\w./$-])(?:{forms})(?![^/\s'\"])")
