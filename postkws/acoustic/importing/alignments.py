"""Bring a user's frame alignments into the recipe's form."""

from pathlib import Path

import numpy as np

from postkws.acoustic.align.alignments import ALIGNMENTS, Alignment, save_alignments
from postkws.acoustic.importing.inventory import Inventory
from postkws.acoustic.posteriorgrams import Posteriorgrams
from postkws.errors import InputError
from postkws.formats.ark import read_int_vectors
from postkws.formats.specifiers import files_behind
from postkws.lexicon.lang import Lang
from postkws.store import Output

_MAX_SUBSAMPLING = 8


def import_alignments(
    specifier: str,
    posteriors_dir: Path,
    lang_dir: Path,
    out_dir: Path,
    *,
    phones: Path,
    model: Path | None = None,
    encoding: str = "",
) -> None:
    """Store alignments at the frame rate of the posteriors.

    They hold transition ids if their ``model`` is given, and otherwise phone ids.
    """
    posteriors, lang = Posteriorgrams(posteriors_dir), Lang(lang_dir)
    options = {"specifier": specifier, "units": lang.unit_rules, "encoding": encoding}
    inputs = [posteriors.stored, phones, model, *files_behind(specifier)]
    output = Output(out_dir, ALIGNMENTS, options, inputs)
    if output.is_current():
        return
    inventory = Inventory(phones, model, lang.unit_of, encoding)
    if inventory.units != posteriors.units:
        raise InputError(f"{phones}: is not the table of {posteriors_dir}; use that one")
    num_frames = {segment.name: segment.num_frames for segment in posteriors.segments}
    alignments = (
        (key, convert_alignment(ids, num_frames[key], inventory, f"{specifier}: {key}"))
        for key, ids in read_int_vectors(specifier)
        if len(ids) and num_frames.get(key)
    )
    with output.writing() as work_dir:
        save_alignments(alignments, posteriors, output, work_dir)


def convert_alignment(
    ids: np.ndarray, num_frames: int, inventory: Inventory, place: str
) -> Alignment:
    """Turn one id a frame into an alignment of ``num_frames`` frames.

    Raises:
        InputError: naming ``place``, if an id is unknown or the two lengths do not fit.
    """
    unit, phone = inventory.look_up(ids, "transition" if inventory.model else "phone", place), ids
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
