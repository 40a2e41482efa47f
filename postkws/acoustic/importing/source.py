"""Where a user's posteriors are, and how to read them."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path

from postkws.formats.kaldi import ark
from postkws.formats.kaldi.npy import numpy_files, read_numpy_matrices
from postkws.formats.kaldi.objects import Matrix, Posterior, read_posterior
from postkws.formats.kaldi.specifiers import WHOLE, Share, files_behind
from postkws.store import digest_of, fingerprint_inputs

SCALES = ("auto", "linear", "log", "logits")
PRIORS = ("auto", "kept", "removed")


@dataclass(frozen=True)
class PosteriorSource:
    """A table of posteriors.

    Attributes:
        specifier: a Kaldi read specifier, or a folder or pattern of numpy files.
        frame_shift_s: 0 while it is unknown; see ``timing.with_frame_shift``.
        scale: one of SCALES. ``logits`` are any log scores, which go through a softmax.
        sparse_ids: for Kaldi Posterior archives, what their ids are; empty for matrices.
        ctc_blanks: for a CTC model, its blank and any other tokens that are no sound.
        priors: one of PRIORS. ``removed`` says that the model's were divided out or subtracted.
    """

    specifier: str
    frame_shift_s: float = 0.01
    scale: str = "auto"
    sparse_ids: str = ""
    ctc_blanks: tuple[str, ...] = ()
    priors: str = "auto"

    def records(self, share: Share = WHOLE) -> Iterator[tuple[str, Matrix | Posterior]]:
        """Yield each utterance's key and unconverted values; raise InputError on a fault."""
        if self.sparse_ids:
            return ark.read_records(self.specifier, read_posterior, share)
        if paths := numpy_files(self.specifier):
            return read_numpy_matrices(share.of(paths))
        return ark.read_matrices(self.specifier, share)

    def num_parts(self) -> int:
        """Return into how many shares it can be cut."""
        return len(numpy_files(self.specifier)) or ark.num_parts(self.specifier)

    def files(self) -> list[Path]:
        """Return the files that it names."""
        return numpy_files(self.specifier) or files_behind(self.specifier)

    def fingerprint(self) -> str:
        """Return a digest of these settings and of the files that they name."""
        return digest_of([asdict(self), fingerprint_inputs(self.files())])

    def durations_s(self) -> dict[str, float]:
        """Read it all, and return the length of each utterance."""
        return {key: num_frames_of(value) * self.frame_shift_s for key, value in self.records()}


def num_frames_of(record: Matrix | Posterior) -> int:
    """Return the rows of a matrix, or the frames of a sparse Posterior."""
    return record.num_rows if isinstance(record, Matrix) else record.num_frames
