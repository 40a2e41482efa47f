"""The table of encoders. All that differs from one to another is in its row, or in its family."""

from dataclasses import dataclass, replace
from pathlib import Path

from postkws.acoustic.encoder import hub
from postkws.acoustic.encoder.families import load_family
from postkws.acoustic.encoder.windows import WindowShape
from postkws.errors import InputError
from postkws.machine import cache_dir
from postkws.store import DEFAULTS_DIR, hash_file

DEFAULT_ENCODER = "whisper-base"
# The files in which a user's folder may hold weights: faster-whisper's, or transformers'.
_WEIGHT_FILES = ("model.bin", "model.safetensors")


@dataclass(frozen=True)
class UniversalFiles:
    """What ships for an encoder: a head, and its calibrations for a language it was not taught."""

    head: Path
    calibration_with_text: Path
    calibration_without_text: Path
    calibration_with_list: Path

    def calibration(self, has_text: bool, has_list: bool = False) -> Path:
        """Return the calibration for a language that has a word list, written text, or neither."""
        if has_list:
            return self.calibration_with_list
        return self.calibration_with_text if has_text else self.calibration_without_text


@dataclass(frozen=True)
class EncoderSpec:
    """A pretrained encoder, and how we run it.

    Attributes:
        name: as users give it, and as a stored model records it. A user's own has its family's.
        family: the module in ``families`` that computes its features and builds its graph.
        digest: stands for the weights in fingerprints, whichever file they are read from.
        source: the weights, on the hub or on the disk.
        layers: those that the head reads, counted from 1; if empty, the family chooses.
        off_line, live: the windows in which it takes a recording, and a stream. There are none
            of the second kind if it is too slow for a stream.
        altered_share: of the usual altered copies of training speech, as they cost encoding.
        universal: None if no head ships for it.
        job_mb: the memory of a job that runs it.
    """

    name: str
    family: str
    digest: str
    source: hub.HubFile | Path
    layers: tuple[int, ...] = ()
    off_line: WindowShape = WindowShape(before=100, own=1000, after=100)  # noqa: RUF009
    live: WindowShape | None = WindowShape(before=300, own=84, after=66)  # noqa: RUF009
    universal: UniversalFiles | None = None
    altered_share: float = 1.0
    job_mb: int = 600

    def find_weights(self) -> Path:
        """Return the file of weights, downloading it once; raise InputError if that fails."""
        if isinstance(self.source, Path):
            return self.source
        folder = cache_dir() / self.name
        converted = folder / "model.bin"  # as postkws 0.1 kept it
        if converted.is_file() and hash_file(converted) == self.digest:
            return converted
        return hub.fetch(self.source, folder)

    def build_graph(self) -> bytes:
        """Return its ONNX graph; raise InputError if the weights cannot be had or read."""
        return load_family(self.family).build_graph(self.find_weights(), self.layers)


WHISPER_BASE = EncoderSpec(
    name="whisper-base",
    family="whisper",
    # That of the same weights in faster-whisper's form, which stored experiments go by.
    digest="d01c3014881c9c6f3133c182f3d2887eb6ca1c789a7538c5c007196857a0a6a9",
    source=hub.HubFile(
        repository="openai/whisper-base",
        revision="e37978b90ca9030d5170a5c07aadb050351a65bb",
        name="model.safetensors",
        size_bytes=290_403_936,
        sha256="07cadb9f25677c8d50df603e66a98fbd842cce45047139baeb16e6219a1e807b",
    ),
    layers=(3, 4, 5),
    universal=UniversalFiles(
        head=DEFAULTS_DIR / "universal.npz",
        calibration_with_text=DEFAULTS_DIR / "universal_text.json",
        calibration_without_text=DEFAULTS_DIR / "universal_no_text.json",
        calibration_with_list=DEFAULTS_DIR / "universal_list.json",
    ),
)
_W2V_BERT_WEIGHTS = hub.HubFile(
    repository="facebook/w2v-bert-2.0",
    revision="da985ba0987f70aaeb84a80f2851cfac8c697a7b",
    name="model.safetensors",
    size_bytes=2_322_063_736,
    sha256="eb890c9660ed6e3414b6812e27257b8ce5454365d5490d3ad581ea60b93be043",
)
W2V_BERT = EncoderSpec(
    name="w2v-bert",
    family="w2v_bert",
    digest=_W2V_BERT_WEIGHTS.sha256,
    source=_W2V_BERT_WEIGHTS,
    layers=(12, 14, 16),
    live=None,
    universal=UniversalFiles(
        head=DEFAULTS_DIR / "universal_w2v_bert.npz",
        calibration_with_text=DEFAULTS_DIR / "universal_w2v_bert_text.json",
        calibration_without_text=DEFAULTS_DIR / "universal_w2v_bert_no_text.json",
        calibration_with_list=DEFAULTS_DIR / "universal_w2v_bert_text.json",
    ),
    altered_share=0.2,
    job_mb=1400,
)
ENCODERS = {spec.name: spec for spec in (WHISPER_BASE, W2V_BERT)}
_ANY_WHISPER = EncoderSpec(name="whisper", family="whisper", digest="", source=Path())


def find_encoder(name_or_folder: str) -> EncoderSpec:
    """Return a row of ENCODERS, or one for a folder with its weights or with Whisper of any size.

    Raises:
        InputError: if it is neither.
    """
    if name_or_folder in ENCODERS:
        return ENCODERS[name_or_folder]
    candidates = (Path(name_or_folder, name).absolute() for name in _WEIGHT_FILES)
    path = next((path for path in candidates if path.is_file()), None)
    if path is None:
        raise InputError(
            f"{name_or_folder}: holds no {' or '.join(_WEIGHT_FILES)}; as the encoder, give "
            f"{', '.join(ENCODERS)} or the folder of a Whisper model"
        )
    digest = hash_file(path)
    for spec in ENCODERS.values():
        if isinstance(spec.source, hub.HubFile) and digest in (spec.digest, spec.source.sha256):
            return replace(spec, source=path)
    return replace(_ANY_WHISPER, digest=digest, source=path)


def stored_encoder(name: str | None, directory: Path) -> EncoderSpec:
    """Return the row that a stored model names. One from postkws 0.1 names none, and has Whisper.

    Raises:
        InputError: if this release has no such row.
    """
    if name is None or name == _ANY_WHISPER.name:
        return _ANY_WHISPER
    if name not in ENCODERS:
        raise InputError(f"{directory}: has the encoder {name}, which is new; upgrade postkws")
    return ENCODERS[name]
