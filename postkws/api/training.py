"""`postkws train`: from a folder of recordings with some transcripts to a calibrated model."""

import gc
import logging
import random
import re
import shutil
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from threading import Event

from postkws.acoustic.align.cutting import cut_long_utterances
from postkws.acoustic.align.forced import force_align
from postkws.acoustic.align.pieces import LONG_S
from postkws.acoustic.encoder.mels import RATE_HZ
from postkws.acoustic.encoder.registry import DEFAULT_ENCODER, find_encoder
from postkws.acoustic.encoder.training import HeadOptions, train_encoder
from postkws.acoustic.encoder.universal import adapt_universal
from postkws.acoustic.predicting import compute_posteriors
from postkws.acoustic.unit_stats import compute_unit_stats
from postkws.api.quality import Quality
from postkws.combine.calibration import Calibration
from postkws.corpus.sets import DATA, load_utterances, prepare_data, store_measured
from postkws.errors import InputError
from postkws.formats.exports import write_exports
from postkws.formats.kaldi.datadir import Utterance
from postkws.formats.text import read_lines
from postkws.jobs.launch import Runner
from postkws.lexicon.lang import LANG, LangDirectory, UnitNames
from postkws.lexicon.language import LanguageOptions
from postkws.lexicon.preparing import prepare_lang, with_other_text
from postkws.locking import locked
from postkws.machine import num_free_jobs
from postkws.marks.learning import learn_from_marks
from postkws.marks.marks import Marks
from postkws.model.export import export_model
from postkws.model.folder import MODEL, UNIVERSAL, Model
from postkws.progress import Callback, watched
from postkws.store import digest_of, fingerprint_inputs
from postkws.tuning.calibrate import store_calibration
from postkws.tuning.held_out import HELD_OUT_STIFFNESS, search_held_out

log = logging.getLogger(__name__)

_MIN_SPEECH_S = 20
# So much is set aside, within a limit. With less than the least, nothing is.
_ASIDE_SHARE = 0.1
_MAX_ASIDE_S = 600
_MIN_ASIDE_S = 25
_MIN_OCCURRENCES = 25
_MAX_STATISTICS_S = 1200


def train_model(
    folder: str | Path | None,
    model: str | Path,
    *,
    tiers: Sequence[str] = (),
    rules: str = "",
    lexicon: str | Path | None = None,
    letter_marks: str = "",
    language: str = "",
    text: str | Path | None = None,
    encoding: str = "",
    word_list: bool = True,
    num_jobs: int = 0,
    marks: str | Path | None = None,
    marks_file: str | Path | None = None,
    encoder: str = "",
    run_commands: bool = False,
    progress: Callback | None = None,
    cancel: Event | None = None,
) -> Quality:
    """Train a model folder for ``index_audio``. Called again, it goes on from its last stage.

    Args:
        folder: recordings, some with transcripts beside them; or a Kaldi data directory.
            With None, the model of the index ``marks`` learns from its marks alone.
        tiers: those of ELAN and Praat files that hold what is spoken.
        rules: from letters to units, such as ``"ch:ch h:"``, or a file of them.
        lexicon: a file of ``WORD PHONE...`` lines, whose phones take the place of letters.
        letter_marks: punctuation or digits that the language uses as letters.
        language: its ISO code, which brings its word list, and any rules of case of its own.
        text: a file of more written text, for the word model.
        encoding: of any text file that is not Unicode.
        word_list: false does without that list.
        num_jobs: cores to use. With 0, those that are free are taken.
        marks: an index whose marks are learnt from too.
        marks_file: where those are, if not in ``INDEX.marks.sqlite``.
        encoder: "whisper-base", which is the default; "w2v-bert", which finds more and is about
            ten times as slow; or a folder with their weights, or with another size of Whisper.
        run_commands: run the commands that a data directory's wav.scp holds, which can do
            anything that you can. Otherwise such a directory is refused.
        progress, cancel: as ``index_audio`` takes them.

    Raises:
        InputError: if a file is faulty, the tier is in doubt, or there is hardly any transcript.
    """
    model, work_dir = Path(model), Path(model) / ".training"
    told = LanguageOptions(language or None, rules or None, text or None, encoding)
    if folder is None and (marks is None or told.is_given or lexicon or tiers or encoder):
        raise InputError("give a folder of transcribed recordings, or else only an index's marks")
    encoder, marked = encoder or DEFAULT_ENCODER, []
    spec = find_encoder(encoder)
    if marks is not None:
        if model.resolve() in (Path(marks).resolve(), Path(marks, "model").resolve()):
            raise InputError(f"{model}: belongs to the index; give the new model its own folder")
        marked = Marks(Path(marks), Path(marks_file) if marks_file else None, must_exist=True).of()
    with locked(work_dir), watched(progress, cancel):
        if folder is None:
            base_dir = Model(Path(str(marks))).directory
            stamp = MODEL.open(base_dir).digest
        else:
            tiers = [tiers] if isinstance(tiers, str) else tiers
            prepare_data(
                Path(folder),
                work_dir / "all",
                encoding=encoding,
                tiers=tiers,
                allows_commands=run_commands,
            )
            told = told.with_word_list() if word_list else told
            stamp = _prepare_lang(Path(folder), work_dir, told, lexicon, letter_marks)
            if spec.name != DEFAULT_ENCODER:  # models from before there was a choice stay current
                stamp = digest_of([stamp, spec.digest])
        if marks is not None:
            stamp = digest_of([stamp, marked])
        facts = MODEL.open(model).info if MODEL.is_finished(model) else {}
        if facts.get("trained_on") != stamp:
            quality = Quality(minutes=0.0)
            if folder is not None:
                runner = Runner(num_jobs or num_free_jobs(spec.job_mb))
                quality, base_dir = (
                    _train(work_dir, Path(folder), encoder, runner),
                    work_dir / "model",
                )
                lang, stats, head = (work_dir / name for name in ("lang", "stats", "encoder"))
                export_model(lang, stats, head, work_dir / "calibration", base_dir)
            front_end_dir = base_dir
            if marks is not None:
                quality = replace(quality, num_marks=learn_from_marks(base_dir, marked, work_dir))
                front_end_dir = work_dir / "adapted"
            facts = MODEL.open(base_dir).info | {"trained_on": stamp, "quality": asdict(quality)}
            export_model(base_dir, base_dir, front_end_dir, base_dir, model, facts)
        _keep_lists(work_dir, model)
    gc.collect()  # closes the archives, which Windows cannot delete while they are open
    shutil.rmtree(work_dir, ignore_errors=True)
    return Quality(**facts["quality"])


def _prepare_lang(
    folder: Path,
    work_dir: Path,
    told: LanguageOptions,
    lexicon: str | Path | None,
    letter_marks: str,
) -> str:
    """Store the language of the transcribed speech, and return the fingerprint of both."""
    _require_speech(load_utterances(work_dir / "all"), folder)
    prepare_lang(
        work_dir / "lang",
        lexicon=Path(lexicon) if lexicon else None,
        text=work_dir / "all/text",
        spelling=replace(told.spelling(), letter_marks="".join(letter_marks.split())),
        unit_names=UnitNames(),
        grapheme_rules=told.read_rules(),
        encoding=told.encoding,
        extra_text=told.text_path,
        splits_letters=True,
        word_list=told.word_list,
    )
    return fingerprint_inputs([DATA.open(work_dir / "all"), LANG.open(work_dir / "lang")])


def _train(work_dir: Path, folder: Path, encoder: str, runner: Runner) -> Quality:
    lang_dir = work_dir / "lang"
    utterances = _in_short_pieces(work_dir, runner)
    _require_speech(utterances, folder)
    aside_s = min(_MAX_ASIDE_S, _ASIDE_SHARE * _seconds(utterances))
    aside = _drawn(utterances, aside_s) if aside_s >= _MIN_ASIDE_S else []
    taught = sorted(set(utterances) - set(aside), key=lambda utterance: utterance.name)
    minutes = _seconds(taught) / 60
    log.info(
        "Training on %.1f minutes, with %d units", minutes, len(LangDirectory(lang_dir).units) - 1
    )
    directories = _store_set(taught, work_dir / "train"), lang_dir, work_dir
    train_encoder(directories, work_dir / "encoder", encoder, HeadOptions(), runner, RATE_HZ)

    log.info("Measuring the model")
    sample = _store_set(_drawn(taught, _MAX_STATISTICS_S), work_dir / "sample")
    compute_posteriors(work_dir / "encoder", sample, work_dir / "posteriors", runner)
    force_align(sample, lang_dir, work_dir / "posteriors", work_dir / "aligned", runner)
    compute_unit_stats(work_dir / "posteriors", work_dir / "aligned", work_dir / "stats")
    calibration, quality = Calibration.default(with_lattice=False), Quality(minutes)
    if aside:
        calibration, quality = _calibrate(calibration, quality, aside, work_dir, runner)
    store_calibration(calibration, work_dir / "calibration")
    return quality


def _calibrate(
    default: Calibration, unknown: Quality, aside: list[Utterance], work_dir: Path, runner: Runner
) -> tuple[Calibration, Quality]:
    """Search the speech that was set aside. If too few words occur in it, nothing changes."""
    held_out = search_held_out(
        work_dir / "encoder",
        work_dir / "stats",
        _lang_without(aside, work_dir),
        _store_set(aside, work_dir / "aside"),
        work_dir / "probe",
        runner,
    )
    if held_out is None or held_out.targets.sum() < _MIN_OCCURRENCES:
        return default, unknown
    table = held_out.evidence.columns(default.names)
    calibration = default.fitted(table, held_out.is_correct, HELD_OUT_STIFFNESS, held_out.counts)
    found, right = held_out.found_and_right(calibration.judge(calibration.names, table))
    num_occurrences = int(held_out.targets.sum())
    quality = Quality(unknown.minutes, _seconds(aside) / 60, num_occurrences, found, right)
    return calibration, quality


def _in_short_pieces(work_dir: Path, runner: Runner) -> list[Utterance]:
    """Cut transcripts that have no times, by the universal head, so that some can be set aside."""
    utterances = load_utterances(work_dir / "all")
    if not (long := [one for one in utterances if one.duration_s > LONG_S]):
        return utterances
    log.info("Finding the words of %d long transcripts", len(long))
    long_dir = _store_set(long, work_dir / "long")
    adapt_universal(work_dir / "lang", work_dir / UNIVERSAL)
    compute_posteriors(work_dir / UNIVERSAL, long_dir, work_dir / "long_posteriors", runner)
    pieces = cut_long_utterances(
        long_dir, work_dir / "lang", work_dir / "long_posteriors", work_dir
    )
    return [one for one in utterances if one.duration_s <= LONG_S] + pieces


def _lang_without(aside: list[Utterance], work_dir: Path) -> Path:
    """Store the language as if the sentences set aside had never been written down."""
    lang = LangDirectory(work_dir / "lang")
    said = (" ".join(lang.spelling.words(one.text or "")) for one in aside)
    hidden = sorted({text for text in said if " " in text}, key=lambda text: (-len(text), text))
    sentences = lang.sentences()
    if hidden:  # they may also stand in the extra text, or within a long transcript
        pattern = re.compile(rf"(?<!\S)(?:{'|'.join(map(re.escape, hidden))})(?!\S)")
        sentences = [pattern.sub("", " ".join(words)).split() for words in sentences]
    with_other_text(lang, sentences, work_dir / "other_lang")
    return work_dir / "other_lang"


def _store_set(utterances: Sequence[Utterance], directory: Path) -> Path:
    store_measured(utterances, directory)
    return directory


def _drawn(utterances: Sequence[Utterance], wanted_s: float) -> list[Utterance]:
    shuffled, drawn = random.Random(0).sample(list(utterances), len(utterances)), []
    while shuffled and wanted_s > 0:
        drawn.append(shuffled.pop())
        wanted_s -= drawn[-1].duration_s
    return drawn


def _seconds(utterances: Sequence[Utterance]) -> float:
    return sum(utterance.duration_s for utterance in utterances)


def _require_speech(utterances: Sequence[Utterance], folder: Path) -> None:
    if (seconds := _seconds([one for one in utterances if one.text])) < _MIN_SPEECH_S:
        raise InputError(
            f"{folder}: has {seconds:.0f} s of speech that matches a transcript, which is too "
            "little; put each transcript beside its recording under the same name, or search with "
            f"none by 'postkws index {UNIVERSAL}'"
        )


def _keep_lists(work_dir: Path, model: Path) -> None:
    """Gather what any stage left out, as the stages' own lists go with the scratch folder."""
    names = "all/skipped.txt", "left_out.txt", "encoder/skipped.txt", "unused_marks.txt"
    lists = [work_dir / name for name in names]
    if lines := [line.text for path in lists if path.exists() for line in read_lines(path)]:
        text = "".join(f"{line}\n" for line in lines)
        write_exports({model / "left_out.txt": text.encode()})
        log.info(
            "%s lists the %d files and stretches that were not learnt from",
            model / "left_out.txt",
            len(lines),
        )
