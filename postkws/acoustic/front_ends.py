"""The table of front ends. It imports none of them until a model is loaded."""

import pkgutil
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from postkws.errors import InputError

if TYPE_CHECKING:
    from postkws.acoustic.interface import AcousticModel


@dataclass(frozen=True)
class FrontEnd:
    """A way to get posteriors from audio.

    Attributes:
        name: its value of ``front_end``, its folder in an experiment, and its stored kind.
        model: the ``AcousticModel`` that loads that folder, as ``module:class``.
        training: its step, with options. A word ``$name`` stands for that setting. The step
            also takes ``--cmd``, and then the data, lang, features and output directories.
        packages: the group in ``requirements/`` that training needs.
        has_own_states: whether it is decoded by its HMM states even when they are not tied.
    """

    name: str
    model: str
    training: str
    packages: str = "base"
    has_own_states: bool = False


_TYING = "--tied-states $tied_states --singleton-questions $singleton_questions"
FRONT_ENDS = (
    FrontEnd(
        "network",
        "postkws.acoustic.network.model:Network",
        f"steps/train_network.py --epochs $epochs --width $network_width --seed $seed {_TYING}",
        packages="train",
    ),
    FrontEnd(
        "gmm",
        "postkws.acoustic.gmm.model:GmmModel",
        "steps/train_gmm.py --gaussians $gaussians --hlda-dimensions $hlda_dimensions "
        f"--spk2gender $spk2gender --encoding $encoding {_TYING}",
        has_own_states=True,
    ),
)


def choose_front_end(name: str) -> FrontEnd:
    """Return the row that the setting ``front_end`` names, or raise InputError."""
    by_name = {row.name: row for row in FRONT_ENDS}
    if name not in by_name:
        raise InputError(f"front_end is '{name}'; give {' or '.join(by_name)}")
    return by_name[name]


def has_model(directory: Path) -> bool:
    """Tell whether a directory holds a trained front end."""
    return _front_end_in(directory) is not None


def load_model(directory: Path) -> "AcousticModel":
    """Return the front end in a directory; raise InputError if it has no finished one."""
    if (row := _front_end_in(directory)) is None:
        raise InputError(f"{directory}: holds no finished front end; run stage 2 first")
    return pkgutil.resolve_name(row.model)(directory)


def _front_end_in(directory: Path) -> FrontEnd | None:
    return next((row for row in FRONT_ENDS if (directory / f"{row.name}.info.json").exists()), None)
