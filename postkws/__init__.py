"""Keyword search in phone posteriorgrams. The names in ``__all__`` are the public API."""

import importlib
import logging
from typing import TYPE_CHECKING, Any

from postkws.errors import InputError
from postkws.progress import Cancelled, Progress
from postkws.version import __version__

if TYPE_CHECKING:
    from postkws.api.collection import Collection
    from postkws.api.evaluation import Evaluation, evaluate
    from postkws.api.indexing import compact_index, index_audio, respell_index
    from postkws.api.quality import Quality
    from postkws.api.training import train_model
    from postkws.retrieval.hit import Hit
    from postkws.scoring.score import score_kwslist

__all__ = [
    "Cancelled",
    "Collection",
    "Evaluation",
    "Hit",
    "InputError",
    "Progress",
    "Quality",
    "__version__",
    "compact_index",
    "evaluate",
    "index_audio",
    "respell_index",
    "score_kwslist",
    "train_model",
]

logging.getLogger(__name__).addHandler(logging.NullHandler())

# Imported on first use, so that no step pays for the libraries of another.
_MODULES = {
    "Collection": "postkws.api.collection",
    "Evaluation": "postkws.api.evaluation",
    "evaluate": "postkws.api.evaluation",
    "Hit": "postkws.retrieval.hit",
    "Quality": "postkws.api.quality",
    "compact_index": "postkws.api.indexing",
    "train_model": "postkws.api.training",
    "index_audio": "postkws.api.indexing",
    "respell_index": "postkws.api.indexing",
    "score_kwslist": "postkws.scoring.score",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'postkws' has no attribute '{name}'")
    return getattr(importlib.import_module(_MODULES[name]), name)
