"""Look at the inputs of later stages before the long work begins."""

import logging
from itertools import islice
from pathlib import Path

from postkws.acoustic.importing.alignments import convert_alignment
from postkws.acoustic.importing.inventory import Inventory
from postkws.acoustic.importing.posteriors import Converter, PosteriorSource, check_length
from postkws.corpus.sets import load_utterances
from postkws.errors import Faults, InputError, some
from postkws.formats.ark import read_int_vectors
from postkws.formats.specifiers import files_behind
from postkws.lexicon.lang import Lang

log = logging.getLogger(__name__)


def check_files_exist(specifier: str) -> None:
    """Raise InputError if a file that a read specifier names is missing."""
    if missing := [path for path in files_behind(specifier) if not path.exists()]:
        raise InputError(f"{some(missing)}: no such file; mend the path in conf")


def check_posteriors(
    source: PosteriorSource, inventory: Inventory, lang: Lang, data_dir: Path
) -> None:
    """Check the lexicon's phones, and the first record's width, scale and length."""
    faults = Faults()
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
        records = source.records()  # held, as its file closes with it
        for key, record in islice(records, 1):
            next(Converter(source, inventory).convert(key, record).blocks, None)
            if key in utterances:
                check_length(source, utterances[key], record)
    faults.raise_any()


def check_alignments(specifier: str, inventory: Inventory) -> None:
    """Raise InputError if the first alignment holds ids that the inventory lacks."""
    for key, ids in islice(read_int_vectors(specifier), 1):
        if len(ids):
            convert_alignment(ids, len(ids), inventory, f"{specifier}: {key}")
