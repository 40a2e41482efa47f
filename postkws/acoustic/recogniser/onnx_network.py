"""Run a CTC graph as sherpa-onnx publishes them: Omnilingual's, NeMo's or a Zipformer."""

from collections.abc import Sequence

import kaldi_native_fbank as knf
import numpy as np

from postkws.acoustic.encoder.runtime import open_session
from postkws.acoustic.recogniser.files import RecogniserFiles
from postkws.errors import InputError

_RATE_HZ = 16000
_USUAL_BINS = 80
_EPSILON = 1e-5


class OnnxNetwork:
    """A ``Network``, whose family is told by its inputs and its metadata.

    Raises:
        InputError: if there is no such device, or the graph is damaged or of another family.
    """

    rate_hz = _RATE_HZ

    def __init__(self, files: RecogniserFiles, device: str) -> None:
        (path,) = files.weights
        self._session = open_session(path, device)
        self._metadata = self._session.get_modelmeta().custom_metadata_map
        self._shapes = {one.name: one.shape for one in self._session.get_inputs()}
        names, kind = list(self._shapes), self._metadata.get("model_type", "zipformer")
        if names == ["x"] and len(self._shapes["x"]) == 2:
            self._inputs = self._omnilingual_inputs
        elif names == ["audio_signal", "length"]:
            self._inputs = self._nemo_inputs
        elif names == ["x", "x_lens"] and "zipformer" in kind:
            self._inputs = self._zipformer_inputs
        else:
            raise InputError(
                f"{path}: is no off-line CTC graph of Omnilingual, NeMo or Zipformer, so its "
                "features are not known; give one of those"
            )

    def logits(self, windows: Sequence[np.ndarray]) -> np.ndarray:
        """See ``Network``. Some exports fix the size of a batch, so each window is one."""
        return np.concatenate([self._session.run(None, self._inputs(one))[0] for one in windows])

    def _omnilingual_inputs(self, samples: np.ndarray) -> dict[str, np.ndarray]:
        return {"x": ((samples - samples.mean()) / np.sqrt(samples.var() + _EPSILON))[None]}

    def _zipformer_inputs(self, samples: np.ndarray) -> dict[str, np.ndarray]:
        options = _options(self._shapes["x"][2])
        options.mel_opts.high_freq = -400
        features = _filterbank(samples, options)
        return {"x": features[None], "x_lens": np.array([len(features)], np.int64)}

    def _nemo_inputs(self, samples: np.ndarray) -> dict[str, np.ndarray]:
        options = _options(self._shapes["audio_signal"][1])
        options.frame_opts.window_type = "hann"
        options.frame_opts.remove_dc_offset = False
        options.mel_opts.low_freq = 0
        if self._metadata.get("is_giga_am") == "1":
            options.frame_opts.preemph_coeff = 0
            options.frame_opts.round_to_power_of_two = False
        else:
            options.mel_opts.is_librosa = True
        features = _filterbank(samples, options)
        if self._metadata.get("normalize_type") == "per_feature":
            features = (features - features.mean(axis=0)) / (features.std(axis=0) + _EPSILON)
        return {"audio_signal": features.T[None], "length": np.array([len(features)], np.int64)}


def _options(num_bins: int | str) -> knf.FbankOptions:
    options = knf.FbankOptions()
    options.frame_opts.dither = 0
    options.frame_opts.snip_edges = False
    options.mel_opts.num_bins = num_bins if isinstance(num_bins, int) else _USUAL_BINS
    return options


def _filterbank(samples: np.ndarray, options: knf.FbankOptions) -> np.ndarray:
    computer = knf.OnlineFbank(options)
    computer.accept_waveform(_RATE_HZ, samples)
    computer.input_finished()
    return np.array([computer.get_frame(frame) for frame in range(computer.num_frames_ready)])
