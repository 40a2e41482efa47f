"""Bring a user's frame alignments into the recipe's form."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from postkws.acoustic.align.alignments import ALIGNMENTS, Alignment, save_alignments
from postkws.acoustic.importing.inventory import Inventory
from postkws.acoustic.posteriorgrams import Posteriorgrams
from postkws.errors import InputError
from postkws.formats.kaldi.ark import read_int_vectors
from postkws.formats.kaldi.specifiers import files_behind
from postkws.lexicon.lang import LangDirectory
from postkws.store import Output

_MAX_SUBSAMPLING = 8
# No aligner has frames as short as this.
_MIN_SHIFT_S = 0.0075
_MIN_AGREEMENT = 0.2


def import_alignments(
    specifier: str,
    posteriors_dir: Path,
    lang_dir: Path,
    out_dir: Path,
    *,
    phones: Path | None,
    model: Path | None = None,
    encoding: str = "",
) -> None:
    """Store alignments at the frame rate of the posteriors.

    They hold transition ids if their ``model`` is given, and otherwise phone ids. The recipe's own
    ``ali.ark`` goes by the table beside it.

    Raises:
        InputError: if an id is unknown, or the lengths do not fit the posteriors' frame shift.
    """
    posteriors, lang = Posteriorgrams(posteriors_dir), LangDirectory(lang_dir)
    options = {"specifier": specifier, "units": lang.unit_rules, "encoding": encoding}
    inputs = [posteriors.stored, phones, model, *files_behind(specifier)]
    output = Output(out_dir, ALIGNMENTS, options, inputs)
    if output.is_current():
        return
    if own_dir := own_alignments(specifier):
        inventory = Inventory(phones := own_dir / "phones.txt", None, str)
    elif phones and phones.is_file():
        inventory = Inventory(phones, model, lang.unit_of, encoding)
    else:
        raise InputError(f"{specifier}: its ids mean nothing without their table; set phones")
    if inventory.units != posteriors.units:
        raise InputError(f"{phones}: is not the table of {posteriors_dir}; use that one")
    with output.writing() as work_dir:
        save_alignments(_converted(specifier, posteriors, inventory), posteriors, output, work_dir)


def own_alignments(specifier: str) -> Path | None:
    """Return the directory of alignments that postkws stored, if the specifier names them."""
    folders = [path.parent for path in files_behind(specifier) if path.name == "ali.ark"]
    return folders[0] if folders and ALIGNMENTS.marker(folders[0]).exists() else None


def _converted(
    specifier: str, posteriors: Posteriorgrams, inventory: Inventory
) -> Iterator[tuple[str, Alignment]]:
    segments = {segment.name: segment for segment in posteriors.segments if segment.num_frames}
    num_known = num_agreeing = 0
    for key, ids in read_int_vectors(specifier):
        if not len(ids) or key not in segments:
            continue
        place, num_frames = f"{specifier}: {key}", segments[key].num_frames
        alignment = convert_alignment(ids, num_frames, inventory, place)
        factor = round(len(ids) / num_frames)
        if num_frames > 20 and factor > 1 and posteriors.frame_shift_s / factor < _MIN_SHIFT_S:
            raise InputError(
                f"{place}: has {factor} frames for each row of its posteriors, so those are not "
                f"{posteriors.frame_shift_s} s apart; set frame_shift={0.01 * factor:.2g}"
            )
        if (alignment.units < 0).any():
            units = alignment.frame_units
            num_known += (units >= 0).sum()
            num_agreeing += (posteriors.read(segments[key]).argmax(axis=1) == units).sum()
        yield key, alignment
    # Our own mark of an unknown word is 0, which must not hide ids that count from 0.
    if num_agreeing < _MIN_AGREEMENT * num_known:
        raise InputError(
            f"{specifier}: holds the id 0, and disagrees with the posteriors; number its phones "
            f"as {inventory.phones_path} does"
        )


def convert_alignment(
    ids: np.ndarray, num_frames: int, inventory: Inventory, place: str
) -> Alignment:
    """Turn one id a frame into an alignment of ``num_frames`` frames.

    Where no phone has the id 0, it marks the frames of an unknown word.

    Raises:
        InputError: naming ``place``, if an id is unknown or the two lengths do not fit.
    """
    is_known = (ids != 0) | (0 in inventory.symbols or inventory.model is not None)
    unit, phone = np.full(len(ids), -1), ids
    unit[is_known] = inventory.look_up(
        ids[is_known], "transition" if inventory.model else "phone", place
    )
    if inventory.model:
        lengths = inventory.model.phone_lengths(ids)
        phone = np.repeat(np.arange(len(lengths)), lengths)
    shorter, longer = sorted((len(ids), num_frames))
    factor = min(round(longer / shorter), _MAX_SUBSAMPLING)
    if abs(longer - factor * shorter) > factor + 2:
        raise InputError(
            f"{place}: has {len(ids)} frames but its posteriors have {num_frames}; "
            "use alignments of the same utterances"
        )
    frames = np.arange(num_frames)
    source = frames * factor + factor // 2 if len(ids) > num_frames else frames // factor
    source = source.clip(max=len(ids) - 1)
    return Alignment.from_frames(unit[source], phone[source])
