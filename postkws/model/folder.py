"""A trained model as one folder: language, unit statistics, calibration, and any front end."""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from postkws.acoustic.front_ends import has_model, load_model, model_class
from postkws.acoustic.interface import AcousticModel
from postkws.acoustic.unit_stats import UNIT_STATS, load_sound_map
from postkws.combine.calibration import Calibration
from postkws.errors import InputError
from postkws.lexicon.lang import LANG, LangDirectory
from postkws.lexicon.spelling import TextNormalizer
from postkws.search.word_odds.model import OddsModel
from postkws.store import Kind, Stored, digest_of

if TYPE_CHECKING:
    from postkws.acoustic.recogniser.model import Recogniser

MODEL = Kind("model", version=1, stage="9")
UNIVERSAL = "universal"
PLAIN_CALIBRATION_FILE = "calibration_without_words.json"
RECOGNISER_LANGUAGE = "recogniser_language"


class Model:
    """Each part is read and checked when it is first used, so a typed word costs no encoder.

    Args:
        directory: a model folder, or the experiment or index that holds one.
        is_checked: false if the caller has just checked all of its files.

    Raises:
        InputError: if there is none. A part raises it when it turns out to be damaged.
    """

    def __init__(self, directory: Path, is_checked: bool = True) -> None:
        self._is_checked = is_checked
        if not directory.is_dir():
            raise InputError(
                f"{directory}: no such directory; give a model, an index or an experiment"
            )
        self.directory = directory if MODEL.marker(directory).exists() else directory / "model"
        if not self.directory.is_dir():
            raise InputError(
                f"{directory}: holds no model; make one with 'postkws train', or run the recipe to "
                "stage 9 with best_nolattice among its systems"
            )
        if (stored := MODEL.open_if_whole(self.directory)) is None:
            raise self._damaged()
        self.stored = stored

    @property
    def is_universal(self) -> bool:
        """Whether it is the universal head, and so can take another language."""
        return UNIVERSAL in self.stored.info

    @property
    def is_recogniser(self) -> bool:
        """Whether it stands for someone else's CTC model, and so needs no background."""
        return RECOGNISER_LANGUAGE in self.stored.info

    @property
    def language_code(self) -> str:
        """The ISO code that a universal model or a recogniser was given, if any."""
        return self.stored.info.get(UNIVERSAL) or self.stored.info.get(RECOGNISER_LANGUAGE, "")

    @cached_property
    def recogniser(self) -> "Recogniser":
        """The front end of such a model. Its weights are not loaded until it hears audio."""
        from postkws.acoustic.recogniser.model import RECOGNISER, Recogniser

        self._check(RECOGNISER.open_if_whole(self.directory))
        return Recogniser(self.directory)

    @cached_property
    def stores_sounds(self) -> bool:
        """Whether an index holds the universal sounds, and not the units of one language."""
        return load_sound_map(self.directory) is not None

    @property
    def job_mb(self) -> int:
        """The memory of a job that hears audio with it."""
        self.require_front_end()
        return model_class(self.directory).job_mb(self.directory)

    @cached_property
    def lang(self) -> LangDirectory:
        """Its lexicon, pronouncer and text."""
        self._check(LANG.open_if_whole(self.directory))
        return LangDirectory(self.directory)

    @property
    def normalizer(self) -> TextNormalizer:
        """How it cuts and spells typed words."""
        return self.lang.spelling

    @cached_property
    def background(self) -> OddsModel:
        """The model of all other words, against which a keyword is weighed."""
        for kind in (LANG, UNIT_STATS):
            self._check(kind.open_if_whole(self.directory))
        return OddsModel(self.directory, self.directory)

    @cached_property
    def calibration(self) -> Calibration:
        """What turns a candidate's features into a probability."""
        try:
            calibration = Calibration.read(self.directory / "calibration.json")
        except (ValueError, LookupError, TypeError):
            raise self._damaged() from None
        if digest_of(calibration.weights.tolist()) != self.stored.options["calibration"]:
            self._check(self.stored)  # an earlier release may have listed the weights otherwise
        return calibration

    @cached_property
    def calibration_without_words(self) -> Calibration:
        """That of a keyword for which the model's word list must not count."""
        if not (self.directory / PLAIN_CALIBRATION_FILE).exists():
            return self.calibration
        return Calibration.read(self.directory / PLAIN_CALIBRATION_FILE)

    @cached_property
    def front_end(self) -> AcousticModel:
        """What hears audio."""
        self.require_front_end()
        self._check(self.stored)
        return load_model(self.directory)

    def require_front_end(self) -> None:
        """Raise InputError if it was made from imported posteriors, and so cannot hear audio."""
        if not has_model(self.directory):
            raise InputError(
                f"{self.directory}: has no network; use a model that was trained from audio"
            )

    def _check(self, part: Stored | None) -> None:
        if part is None or (self._is_checked and not part.is_intact()):
            raise self._damaged()

    def _damaged(self) -> InputError:
        return InputError(
            f"{self.directory}: is damaged; repair it with the 'postkws index' command that made "
            "the index, or else make the model again"
        )


def digest_of_parts(model_dir: Path) -> str:
    """Return what equal models share, whenever they were made; "" if the marker is damaged."""
    parts = MODEL.stated_options(model_dir).get("parts")
    return digest_of(parts) if parts else ""
