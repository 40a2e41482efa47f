"""Kaldi data directories: which utterances there are, where they lie, and what they say."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from postkws.errors import Faults, InputError, some
from postkws.formats.kaldi.specifiers import path_locator
from postkws.formats.text import Line, parse_number, parse_seconds, read_table, write_lines
from postkws.hits import Track
from postkws.provenance import tracing
from postkws.provenance.places import Places

TABLES = ("wav.scp", "segments", "text", "utt2spk", "reco2file_and_channel", "utt2dur")
# Ours: the utterances that lack a transcript on purpose, and the channels to mix for a recording.
_OWN_TABLES = ("untranscribed", "reco2channels")
_CHANNEL_NUMBERS = {"A": "1", "B": "2"}


@dataclass(frozen=True)
class Utterance:
    """A stretch of a recording.

    Attributes:
        audio: the right side of its wav.scp line, or empty.
        end_s: None while it runs to the unmeasured end of the recording.
        text: None without a transcript.
        channels: those to mix, from 1 through all sound tracks, if its file has several speakers'.
    """

    name: str
    recording: str
    track: Track
    speaker: str
    audio: str = ""
    start_s: float = 0.0
    end_s: float | None = None
    text: str | None = None
    channels: tuple[int, ...] = field(default=(), repr=False)  # fingerprints go by the repr

    @classmethod
    def whole(
        cls, name: str, audio: str = "", text: str | None = None, speaker: str = ""
    ) -> "Utterance":
        """Return an utterance that is a recording of its own."""
        return cls(name, name, Track(name, "1"), speaker or name, audio, text=text)

    @property
    def duration_s(self) -> float:
        """Its length, or 0 while its end is unmeasured."""
        return 0.0 if self.end_s is None else self.end_s - self.start_s


def read_data_dir(directory: Path, encoding: str = "") -> list[Utterance]:
    """Return the utterances in order of name, or raise one InputError with every fault."""
    faults = Faults()
    tables: dict[str, dict[str, Line]] = {}
    for name in (*TABLES, *_OWN_TABLES):
        if tracing.exists(directory / name):
            with faults.collect():
                tables[name] = read_table(directory / name, encoding)
    faults.raise_any()
    if "wav.scp" in tables:
        locate = path_locator(directory / "wav.scp")
        listed = tables["wav.scp"].items()
        tables["wav.scp"] = {key: Line(line.place, locate(line.text)) for key, line in listed}
    index = next((t for t in ("segments", "wav.scp", "utt2spk", "text") if t in tables), None)
    if index is None or not tables[index]:
        raise InputError(f"{directory}: lists no utterances; add wav.scp or segments")
    for name in ("text", "utt2spk"):
        if name not in tables:
            continue
        excused = tables.get("untranscribed", {}) if name == "text" else {}
        if missing := [
            key for key in tables[index] if key not in tables[name] and key not in excused
        ]:
            faults.add(f"{directory / name}: lacks {some(missing)} of {index}; add the lines")
        if extra := [key for key in tables[name] if key not in tables[index]]:
            faults.add(f"{directory / name}: {some(extra)} not in {index}; remove the lines")
    utterances = []
    for name in sorted(tables[index]):
        with faults.collect():
            utterances.append(_read_utterance(name, tables))
    faults.raise_any()
    return utterances


def write_data_dir(directory: Path, utterances: Sequence[Utterance]) -> None:
    """Write the tables that the utterances have something to say in."""
    is_measured = all(utterance.end_s is not None for utterance in utterances)
    places = Places.around(directory)

    def portable(audio: str) -> str:
        """Audio within data/NAME is named from there, so that the folder can be moved."""
        name = places.name(audio) if places and not audio.endswith("|") else audio
        return name.removeprefix("$data/") if name.startswith("$data/") else audio

    tables = {
        "wav.scp": {u.recording: portable(u.audio) for u in utterances if u.audio},
        "text": {u.name: u.text for u in utterances if u.text is not None},
        "utt2spk": {u.name: u.speaker for u in utterances},
        "reco2file_and_channel": {u.recording: " ".join(u.track) for u in utterances},
        "segments": {
            u.name: f"{u.recording} {u.start_s:.3f} {u.end_s:.4f}"
            for u in utterances
            if is_measured
        },
    }
    if tables["text"]:
        tables["untranscribed"] = {u.name: "" for u in utterances if u.text is None}
    tables["reco2channels"] = {
        u.recording: " ".join(map(str, u.channels)) for u in utterances if u.channels
    }
    for name, table in tables.items():
        if table:
            lines = (f"{key} {value}".rstrip() for key, value in sorted(table.items()))
            write_lines(directory / name, lines)


def tracks_by_name(utterances: Sequence[Utterance]) -> dict[str, Track]:
    """Return the track that each name of an utterance or a recording stands for."""
    return {name: one.track for one in utterances for name in (one.name, one.recording)}


def read_segment_tracks(segments: Path) -> dict[str, Track]:
    """Return ``tracks_by_name`` of a segments file, by any reco2file_and_channel beside it."""
    tables = {"segments": read_table(segments)}
    if (sides := segments.with_name("reco2file_and_channel")).exists():
        tables[sides.name] = read_table(sides)
    return tracks_by_name([_read_utterance(name, tables) for name in tables["segments"]])


def channel_number(channel: str) -> str:
    """Turn the sides ``A`` and ``B`` into ``1`` and ``2``, and keep any other name."""
    return _CHANNEL_NUMBERS.get(channel.upper(), channel)


def _read_utterance(name: str, tables: dict[str, dict[str, Line]]) -> Utterance:
    recording, start_s, end_s, own_channel = name, 0.0, None, ""
    if "segments" in tables:
        recording, start_s, end_s, own_channel = _read_segment(name, tables["segments"][name])
    elif line := tables.get("utt2dur", {}).get(name):
        end_s = parse_seconds(line.text, line.place, "duration")
    for table in ("wav.scp", "reco2file_and_channel"):
        if table in tables and not tables[table].get(recording, Line("", "")).text:
            place = tables.get("segments", tables[table]).get(name, Line(table, "")).place
            raise InputError(f"{place}: '{recording}' has no entry in {table}; add it")
    track = Track(recording, "1")
    if line := tables.get("reco2file_and_channel", {}).get(recording):
        file, _, channel = " ".join(line.text.split()).partition(" ")
        track = Track(file, channel_number(channel))
        if not track.channel.isdecimal():
            raise InputError(f"{line.place}: cannot read the channel; write 'RECORDING FILE A'")
    speaker, audio, text = (
        tables.get(table, {}).get(key)
        for table, key in (("utt2spk", name), ("wav.scp", recording), ("text", name))
    )
    if speaker and len(speaker.text.split()) != 1:
        raise InputError(f"{speaker.place}: '{name}' needs one speaker; write 'UTTERANCE SPEAKER'")
    if own_channel and own_channel != track.channel:
        recording, track = f"{recording}-{own_channel}", Track(track.file, own_channel)
    return Utterance(
        name,
        recording,
        track,
        speaker.text if speaker else recording,
        audio.text if audio else "",
        start_s,
        end_s,
        " ".join(text.text.split()) if text else None,
        tuple(map(int, tables.get("reco2channels", {}).get(recording, Line("", "")).text.split())),
    )


def _read_segment(name: str, line: Line) -> tuple[str, float, float | None, str]:
    """Return the recording, the times, and any channel, which Kaldi counts from 0."""
    fields, channel = line.text.split(), ""
    if len(fields) == 4:
        channel = str(int(fields[3]) + 1) if fields[3].isdecimal() else channel_number(fields[3])
        if not channel.isdecimal():
            raise InputError(f"{line.place}: cannot read the channel '{fields[3]}'; write 0 or 1")
    elif len(fields) != 3:
        raise InputError(
            f"{line.place}: cannot read '{name}'; write 'UTTERANCE RECORDING START END'"
        )
    start_s = round(parse_seconds(fields[1], line.place, "start"), 3)
    end_s = parse_number(fields[2], line.place, "end")
    if end_s == -1:  # Kaldi's mark for the end of the recording
        return fields[0], start_s, None, channel
    if end_s < start_s:
        raise InputError(f"{line.place}: '{name}' ends before it starts; mend its times")
    return fields[0], start_s, end_s, channel
