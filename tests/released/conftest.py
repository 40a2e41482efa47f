import tarfile
from pathlib import Path

import pytest

from tests.helpers import ROOT
from tests.released.write_fixture import PLACE


@pytest.fixture
def unpack(tmp_path, monkeypatch):
    """Return a function that unpacks a fixture, whose audio then seems to lie where it did."""
    resolve = Path.resolve

    def as_then(path, **options):
        path = resolve(path, **options)
        is_old = path.suffix == ".ogg" and path.parent.name == "eval"
        return PLACE / "corpus/eval" / path.name if is_old else path

    def unpacked(commit):
        folder = tmp_path / commit
        with tarfile.open(Path(__file__).with_name(f"{commit}.tar.xz")) as archive:
            # Debian 12's Python 3.11.2 has no filters, and so no such argument of extractall.
            archive.extraction_filter = getattr(tarfile, "data_filter", None)
            archive.extractall(folder)
        if (folder / "links.txt").exists():
            for name in (folder / "links.txt").read_text().split():
                (folder / name).symlink_to(ROOT / name)
        monkeypatch.setattr(Path, "resolve", as_then)
        return folder

    return unpacked
