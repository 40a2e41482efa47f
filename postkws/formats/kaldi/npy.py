"""Matrices saved by numpy: a file for each utterance, or one .npz for all."""

import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from postkws.errors import InputError
from postkws.formats.kaldi.objects import Matrix
from postkws.formats.kaldi.specifiers import expand


def numpy_files(source: str) -> list[Path]:
    """Return the files of a folder of .npy, a pattern or an .npz; none for any other source."""
    if source.endswith((".npy", ".npz")):
        return [Path(name) for name in expand(source)]
    return sorted(Path(source).glob("*.np[yz]")) if Path(source).is_dir() else []


def read_numpy_matrices(paths: Sequence[Path]) -> Iterator[tuple[str, Matrix]]:
    """Yield each matrix under its file's stem, or under its name within an .npz."""
    for path in paths:
        try:
            loaded = np.load(path, allow_pickle=False)
            for key, values in [(path.stem, loaded)] if path.suffix == ".npy" else loaded.items():
                matrix = values[0] if values.ndim == 3 and len(values) == 1 else values
                if matrix.ndim != 2:
                    raise InputError(
                        f"{path}: {key} has shape {values.shape}; save frames by tokens"
                    )
                yield key, Matrix.of(matrix.astype(np.float32))
        except (ValueError, EOFError, zipfile.BadZipFile):
            raise InputError(
                f"{path}: is cut short, or holds pickled objects; save plain arrays with numpy.save"
            ) from None
