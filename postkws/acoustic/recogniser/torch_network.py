"""Run a CTC model of Transformers. Only this module imports PyTorch."""

import os
from collections.abc import Sequence

import numpy as np
import torch
import transformers

from postkws.acoustic.recogniser.files import RecogniserFiles
from postkws.errors import InputError, some

# It is used only in training, so many checkpoints leave it out.
_UNUSED_WEIGHT = "masked_spec_embed"
_PLANS_KEPT = "16"


class TorchNetwork:
    """A ``Network``, on one core or on a GPU.

    Raises:
        InputError: if there is no such device, or Transformers cannot load the model.
    """

    def __init__(self, files: RecogniserFiles, device: str) -> None:
        self._device = _usable(device)
        torch.set_num_threads(1)
        # oneDNN would keep a plan for each length of audio that it has met, which takes gigabytes.
        for name in ("ONEDNN_PRIMITIVE_CACHE_CAPACITY", "LRU_CACHE_CAPACITY"):
            os.environ.setdefault(name, _PLANS_KEPT)
        transformers.logging.set_verbosity_error()
        transformers.logging.disable_progress_bar()
        safely = {"local_files_only": True, "trust_remote_code": False}
        try:
            self._extractor = transformers.AutoFeatureExtractor.from_pretrained(
                files.folder, **safely
            )
            model, loading = transformers.AutoModelForCTC.from_pretrained(
                files.folder,
                use_safetensors=True,
                dtype=torch.float32,
                output_loading_info=True,
                **safely,
            )
            if files.weights[-1].name.startswith("adapter."):
                model.load_adapter(files.adapter, use_safetensors=True, local_files_only=True)
        except (OSError, ValueError, RuntimeError, ImportError) as error:
            reason = str(error).strip().partition("\n")[0].replace("; ", ", ")
            raise InputError(
                f"{files.source}: cannot be loaded ({reason}); upgrade transformers, or give a "
                "model that needs no code of its own"
            ) from None
        if missing := [name for name in loading["missing_keys"] if _UNUSED_WEIGHT not in name]:
            raise InputError(
                f"{files.source}: has no weights for {some(sorted(missing))}; give a model that "
                "was fine-tuned for recognition"
            )
        self._model = model.to(self._device).eval()
        self.rate_hz: int = self._extractor.sampling_rate

    def logits(self, windows: Sequence[np.ndarray]) -> np.ndarray:
        """See ``Network``."""
        inputs = self._extractor(list(windows), sampling_rate=self.rate_hz, return_tensors="pt")
        try:
            with torch.inference_mode():
                return self._model(**inputs.to(self._device)).logits.cpu().numpy()
        except torch.cuda.OutOfMemoryError:
            raise MemoryError from None


def _usable(device: str) -> torch.device:
    try:
        torch.zeros(1, device=device).cpu()
    except (RuntimeError, AssertionError, ImportError):  # by device, and by build of PyTorch
        raise InputError(
            f"{device}: PyTorch finds no such device here; install its build for your GPU, or "
            "leave out `device`"
        ) from None
    return torch.device(device)
