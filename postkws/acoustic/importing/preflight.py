"""Look at the inputs of later stages before the long work begins."""

import logging
import re
from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from statistics import median

from postkws.acoustic.importing.alignments import convert_alignment, own_alignments
from postkws.acoustic.importing.converting import Converter
from postkws.acoustic.importing.inventory import Inventory
from postkws.acoustic.importing.posteriors import settle
from postkws.acoustic.importing.source import PosteriorSource, num_frames_of
from postkws.acoustic.importing.timing import check_length
from postkws.corpus.sets import load_utterances
from postkws.errors import Faults, InputError, some
from postkws.formats.kaldi.ark import read_int_vectors
from postkws.formats.kaldi.specifiers import files_behind
from postkws.formats.nist.rttm import Word
from postkws.lexicon.lang import LangDirectory
from postkws.lexicon.spelling import unspaced_script

log = logging.getLogger(__name__)

# As SentencePiece, WordPiece, byte-level BPE and subword-nmt mark them.
_WORD_PIECE = re.compile(r"(\u2581|##|[\u0120\u0121])\w+|\w+@@")


def check_files_exist(specifier: str) -> None:
    """Raise InputError if a file that a read specifier names is missing."""
    if missing := [path for path in files_behind(specifier) if not path.exists()]:
        raise InputError(f"{some(missing)}: no such file; mend the path in conf")


def check_posteriors(
    source: PosteriorSource, inventory: Inventory, lang: LangDirectory, data_dir: Path
) -> None:
    """Check the lexicon's phones, and the first record's width, scale and length."""
    faults = Faults()
    unused = (unit for unit in inventory.units if unit not in lang.units)
    if pieces := [unit for unit in unused if _WORD_PIECE.fullmatch(unit)]:
        raise InputError(
            f"{inventory.phones_path}: holds word pieces ({some(pieces)}), which cannot be "
            "searched; use a model of letters or phones, or give its transcript as lattice hits"
        )
    if missing := sorted(set(lang.units) - set(inventory.units)):
        if 2 * len(missing) > len(lang.units):
            faults.add(
                f"{inventory.phones_path}: lacks most units of the lexicon ({some(missing)}); "
                "use the model's own lexicon, and check pool_phone_tags"
            )
        else:
            log.warning(
                "%s: lacks %s; words with them cannot be searched",
                inventory.phones_path,
                some(missing),
            )
    utterances = {utterance.name: utterance for utterance in load_utterances(data_dir)}
    with faults.collect():
        source = settle(source, inventory, data_dir)
        records = source.records()  # held, as its file closes with it
        for key, record in islice(records, 1):
            next(Converter(source, inventory).convert(key, record).blocks, None)
            if key in utterances:
                check_length(source, key, num_frames_of(record), utterances[key].duration_s)
    faults.raise_any()


def check_alignments(specifier: str, inventory: Inventory) -> None:
    """Raise InputError if the first alignment holds ids that the inventory lacks."""
    for key, ids in islice(read_int_vectors(specifier), 1):
        if len(ids) and not own_alignments(specifier):
            convert_alignment(ids, len(ids), inventory, f"{specifier}: {key}")


def check_reference_times(words: Sequence[Word], reference: Path, data_dir: Path) -> None:
    """Raise InputError if most recordings end long before their words do."""
    utterances = load_utterances(data_dir)
    ends_s = {u.track: u.end_s or 0.0 for u in sorted(utterances, key=lambda u: u.end_s or 0.0)}
    if any(u.audio or u.start_s for u in utterances):
        return  # their lengths do not come from the posteriors
    files = {track.file: track for track in ends_s if ends_s[track]}  # each is one utterance
    in_order = sorted(words, key=lambda word: word.end_s)
    last_s = {files[word.track.file]: word.end_s for word in in_order if word.track.file in files}
    if last_s and (ratio := median(last_s[one] / ends_s[one] for one in last_s)) > 1.4:
        raise InputError(
            f"{reference}: its words go on {ratio:.1f} times as long as the posteriors of "
            f"{data_dir}; set frame_shift to the seconds from one row to the next"
        )


def check_spaces(data_dir: Path, lang: LangDirectory) -> None:
    """Raise InputError if transcripts that are to be the reference have no spaces between words."""
    texts = (utterance.text or "" for utterance in load_utterances(data_dir))
    if script := unspaced_script(word for text in texts for word in lang.spelling.words(text)):
        raise InputError(
            f"{data_dir / 'text'}: is {script} with no spaces between its words, so no keyword "
            "would match; cut all transcripts into words first, with a word segmenter such as ICU's"
        )
