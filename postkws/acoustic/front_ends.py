"""The table of front ends. It imports none of them until a model is loaded."""

import contextlib
import json
import pkgutil
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from postkws.errors import InputError

if TYPE_CHECKING:
    from postkws.acoustic.interface import AcousticModel


@dataclass(frozen=True)
class FrontEnd:
    """A way to get posteriors from audio.

    Attributes:
        name: its value of ``front_end``, and its folder in an experiment.
        model: the ``AcousticModel`` that loads that folder, as ``module:class``.
        training: its step, with options. A word ``$name`` stands for that setting. The step
            also takes ``--cmd``, and then the data, lang, features and output directories.
        has_own_states: whether it is decoded by its HMM states even when they are not tied.
        takes_audio: whether its model hears samples, and not features. It then ties no states.
    """

    name: str
    model: str
    training: str
    has_own_states: bool = False
    takes_audio: bool = False


_TYING = "--tied-states $tied_states --singleton-questions $singleton_questions"
# A new experiment takes the first that suits it.
FRONT_ENDS = (
    FrontEnd(
        "encoder",
        "postkws.acoustic.encoder.model:EncoderModel",
        "steps/train_encoder.py --encoder $encoder --head-steps $head_steps --seed $seed",
        takes_audio=True,
    ),
    FrontEnd(
        "network",
        "postkws.acoustic.network.model:Network",
        f"steps/train_network.py --epochs $epochs --width $network_width --seed $seed {_TYING}",
    ),
    FrontEnd(
        "gmm",
        "postkws.acoustic.gmm.model:GmmModel",
        "steps/train_gmm.py --gaussians $gaussians --hlda-dimensions $hlda_dimensions "
        f"--spk2gender $spk2gender --encoding $encoding {_TYING}",
        has_own_states=True,
    ),
    FrontEnd(
        "universal",
        "postkws.acoustic.encoder.model:EncoderModel",
        "steps/adapt_universal.py --encoder $encoder --sample-rate $sample_rate",
        takes_audio=True,
    ),
    FrontEnd(
        "ctc",
        "postkws.acoustic.recogniser.model:Recogniser",
        "steps/fetch_recogniser.py --recogniser $recogniser --language $language_code",
        takes_audio=True,
    ),
)


def choose_front_end(name: str, exp_dir: Path | None = None, ties_states: bool = False) -> FrontEnd:
    """Return the row that the setting ``front_end`` names; ``auto`` keeps an experiment's own.

    Raises:
        InputError: if there is no such row, or it cannot tie states and is asked to.
    """
    suitable = {row.name: row for row in FRONT_ENDS if not (ties_states and row.takes_audio)}
    if name == "auto":
        name = next((one for one in _used_in(exp_dir) if one in suitable), next(iter(suitable)))
    if name not in suitable:
        condition = "with tied_states, " if ties_states else ""
        raise InputError(f"front_end is '{name}'; {condition}give auto, {' or '.join(suitable)}")
    return suitable[name]


def _used_in(exp_dir: Path | None) -> list[str]:
    """Name what an experiment's posteriors were made from, and then its trained front ends."""
    if exp_dir is None:
        return []
    names = []
    with contextlib.suppress(OSError, ValueError, KeyError):
        marker = json.loads((exp_dir / "train/posteriors/posteriors.info.json").read_bytes())
        names = [Path(source).parent.name for source in marker["made_from"]]
    return names + [row.name for row in FRONT_ENDS if has_model(exp_dir / row.name)]


def has_model(directory: Path) -> bool:
    """Tell whether a directory holds a trained front end."""
    return _front_end_in(directory) is not None


def load_model(directory: Path) -> "AcousticModel":
    """Return the front end in a directory; raise InputError if it has no finished one."""
    return model_class(directory)(directory)


def model_class(directory: Path) -> Any:
    """Return the kind of ``AcousticModel`` in a directory; raise InputError if it has none."""
    if (row := _front_end_in(directory)) is None:
        raise InputError(f"{directory}: holds no finished front end; run stage 2 first")
    return pkgutil.resolve_name(row.model)


def _front_end_in(directory: Path) -> FrontEnd | None:
    return next((row for row in FRONT_ENDS if (directory / f"{row.name}.info.json").exists()), None)
