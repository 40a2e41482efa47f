"""Log scores of HMM states, which the decoder and the word-and-filler spotter run on."""

from pathlib import Path

import numpy as np

from postkws.acoustic.features import FEATURES
from postkws.acoustic.frames import Frames, read_in_context
from postkws.acoustic.front_ends import load_model
from postkws.acoustic.interface import AcousticModel, FilterbankModel
from postkws.acoustic.posteriorgrams import Posteriorgrams
from postkws.acoustic.tying import Tying
from postkws.acoustic.unit_stats import UNIT_STATS, UnitStats, step_scores

# With one state a unit, a step is also the shortest unit.
_STEP_S = 0.03
PRIOR_SCALE = 0.3


class States:
    """The states of a model, and their scores at each step.

    GMMs, and networks with tied states, have three states a unit and a step a frame. Anything
    else is known by its unit posteriors: one state a unit, and steps of 30 ms.
    """

    def __init__(
        self, stats_dir: Path, model: AcousticModel | None = None, prior_scale: float = PRIOR_SCALE
    ) -> None:
        stats = UNIT_STATS.open(stats_dir)
        self.units: list[str] = stats.info["units"]
        self.model = model if isinstance(model, FilterbankModel) else None
        self.likelihood_scale = self.model.likelihood_scale if self.model else 1.0
        if self.model and self.model.has_own_states:
            self.tying, self.frames_per_step = self.model.tying, 1
        else:
            self.tying = Tying.independent(len(self.units), 1)
            self.frames_per_step = max(1, round(_STEP_S / stats.info["frame_shift_s"]))
        self.step_s: float = self.frames_per_step * stats.info["frame_shift_s"]
        self.sources = [stats, *([model.stored] if model else [])]
        unit_stats = UnitStats.load(stats_dir)
        self._log_priors = unit_stats.log_priors(prior_scale)
        self.average_unit_scores = step_scores(unit_stats.average_posterior, 1, self._log_priors)

    def scores(self, frames: np.ndarray, own: slice = slice(None)) -> np.ndarray:
        """Return steps by classes. ``frames`` are the features of ``model``, or else posteriors."""
        if self.model and self.tying.states_per_unit > 1:
            return self.model.state_scores(frames, own)
        posteriors = self.model.predict(frames, own) if self.model else frames[own]
        return step_scores(posteriors, self.frames_per_step, self._log_priors)


class StoredStates(States):
    """The state scores of a set.

    Args:
        front_end: the model that made the posteriors, and the features that it made them from.
    """

    def __init__(
        self,
        stats_dir: Path | str,
        posteriors_dir: Path | str,
        front_end: tuple[Path | str, Path | str] | None = None,
        prior_scale: float = PRIOR_SCALE,
    ) -> None:
        model = load_model(Path(front_end[0])) if front_end else None
        super().__init__(Path(stats_dir), model, prior_scale)
        self.posteriors = Posteriorgrams(Path(posteriors_dir))
        self._frames = (
            Frames(Path(front_end[1]), FEATURES) if front_end and self.model else self.posteriors
        )
        for stored in self.sources:
            self.posteriors.check_matches(stored)
        self.posteriors.check_same_speech(self._frames)
        self.sources.append(self.posteriors.stored)

    def read(self, segment: int, start_frame: int, end_frame: int) -> np.ndarray:
        """Return steps by classes, for frames of the segment with that number."""
        context = self.model.context_frames if self.model else (0, 0)
        place = self._frames.segments[segment], start_frame, end_frame
        return self.scores(*read_in_context(self._frames, *place, context))
