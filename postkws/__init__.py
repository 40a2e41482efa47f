"""Keyword search in phone posteriorgrams. The names in ``__all__`` are the public API."""

import importlib
import sys
from typing import TYPE_CHECKING, Any

from postkws.aliases import FormerModules
from postkws.errors import InputError
from postkws.version import __version__

if TYPE_CHECKING:
    from postkws.scoring.score import score_kwslist
    from postkws.tool.collection import Collection, Hit
    from postkws.tool.indexing import compact_index, index_audio
    from postkws.tool.training import Quality, train_model

__all__ = [
    "Collection",
    "Hit",
    "InputError",
    "Quality",
    "__version__",
    "compact_index",
    "index_audio",
    "score_kwslist",
    "train_model",
]

sys.meta_path.append(FormerModules())

# Imported on first use, so that no step pays for the libraries of another.
_MODULES = {
    "Collection": "postkws.tool.collection",
    "Hit": "postkws.tool.collection",
    "Quality": "postkws.tool.training",
    "compact_index": "postkws.tool.indexing",
    "train_model": "postkws.tool.training",
    "index_audio": "postkws.tool.indexing",
    "score_kwslist": "postkws.scoring.score",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'postkws' has no attribute '{name}'")
    return getattr(importlib.import_module(_MODULES[name]), name)
