"""Decode the sound in any file with FFmpeg's decoders, from its first sample to its last."""

import errno
import itertools
import math
import os
from collections import deque
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np

from postkws.errors import InputError
from postkws.formats.audio.endings import check_ending, next_ogg_stream

if TYPE_CHECKING:
    import av

MAX_RATE_HZ = 768_000
MAX_CHANNELS = 64
FIRST_TRACK_ONLY = "only the first is read; 'postkws index --channels auto' reads them all"
_MIN_RATE_HZ = 1000
_BLOCK_SAMPLES = 1 << 16
# Less than this is an encoder's padding, or a tag between two joined files.
_SLACK_S = 0.2
# Time stamps may be rough by the first of these. A jump past the second may be a new recording.
_MIN_GAP_S = 0.5
_MAX_FILLED_S = 60
_MAX_GAP_S = 12 * 3600
_FINE_STAMPS = ("flv", "matroska", "mov", "mpeg", "mpegts")
_MIN_SMALL_GAP_S = 0.04
_PIECES_OF_A_SMALL_GAP = 3
_SKIPPED_FROM_S = 20
# The headers of these state an exact length. Others only estimate it.
_EXACT_LENGTHS = ("aiff", "caf", "flac", "matroska", "mov", "nistsphere", "w64")


# The numbers, from 1, of some channels of one sound track. A later track's numbers go on from
# those of the track before it.
ChannelGroup = tuple[int, ...]


class _Clock:
    """Finds the stretches that a container lacks, by how far its time stamps run ahead.

    Attributes:
        has_fine_stamps: whether small gaps can be believed.
        max_gap_s: a longer jump is no gap, as the file's stated length has no room for it.
        jumped_s: the sum of the jumps that were too long to fill.
    """

    def __init__(self) -> None:
        self.expected_s, self.jumped_s, self.has_fine_stamps = math.inf, 0.0, False
        self.max_gap_s: float = _MAX_FILLED_S
        self._recent_leads_s: deque[float] = deque(maxlen=_PIECES_OF_A_SMALL_GAP)

    def gap_s(self, time_s: float | None, length_s: float) -> float:
        """Take the next piece of sound, and return how much silence belongs before it."""
        if time_s is None:
            self.expected_s += length_s
            return 0.0
        lead_s = time_s - self.expected_s
        if self.has_fine_stamps and abs(lead_s) <= _MIN_GAP_S:
            gap_s = self._small_gap_s(lead_s)
            self.expected_s += gap_s + length_s
            return gap_s
        self._recent_leads_s.clear()
        self.expected_s = time_s + length_s
        if lead_s > self.max_gap_s:
            self.jumped_s += lead_s
        return lead_s if _MIN_GAP_S < lead_s <= self.max_gap_s else 0.0

    def _small_gap_s(self, lead_s: float) -> float:
        """Small gaps add up in the lead. One that lasts is a gap, and no rough stamp."""
        self._recent_leads_s.append(lead_s)
        lasting_s = min(self._recent_leads_s)
        if len(self._recent_leads_s) < _PIECES_OF_A_SMALL_GAP or lasting_s < _MIN_SMALL_GAP_S:
            return 0.0
        self._recent_leads_s.clear()
        return lasting_s


class Decoder:
    """One pass over a group of a seekable file's channels, or else over its first sound track.

    Attributes:
        tracks: the channels of each of the file's sound tracks.
        stated_duration_s: the header's claim, good only for planning; 0 if it makes none.
        lost_s: how much has failed to decode so far.
        notes: what the user should know of the file. It is whole once ``blocks`` has ended.

    Raises:
        InputError: naming ``name``, if no sound can be decoded.
    """

    def __init__(self, file: BinaryIO, name: str, group: ChannelGroup = ()) -> None:
        import av  # slow to import

        self._file, self._name, self.lost_s, self._errors = file, name, 0.0, av.FFmpegError
        self.notes: list[str] = []
        self._group = group
        self._columns: list[int] = []
        if not file.seek(0, os.SEEK_END):
            raise self._unreadable("it is empty")
        try:
            self._ending = check_ending(file)
        except OSError as error:
            raise self._disk_failure(error) from None
        self._clock, self._has_failed = _Clock(), False
        self._open(file)
        self.format_name: str = self._container.format.name.partition(",")[0]
        self._clock.has_fine_stamps = self.format_name in _FINE_STAMPS
        self.stated_duration_s = max(0.0, (self._container.duration or 0) / av.time_base)
        self._clock.max_gap_s = min(max(_MAX_FILLED_S, self.stated_duration_s), _MAX_GAP_S)
        self._lead_s, self._position_s, self._skipped_to_s = self._late_start_s(), 0.0, 0.0
        self._frames = self._decoded()
        self._first = next(self._frames, None)
        heard = self._track.codec_context if self._first is None else self._first
        self.rate_hz: int = heard.sample_rate
        self.num_channels: int = heard.layout.nb_channels
        if self._first is None and (self.lost_s or not self.num_channels):
            raise self._unreadable("none of it decodes")
        if not (_MIN_RATE_HZ <= self.rate_hz <= MAX_RATE_HZ and self.num_channels <= MAX_CHANNELS):
            raise InputError(
                f"{self._name}: has {self.num_channels} channels at {self.rate_hz} Hz; convert it "
                f"to at most {MAX_CHANNELS} channels, at {_MIN_RATE_HZ} to {MAX_RATE_HZ} Hz"
            )
        self._columns = [column for column in self._columns if column < self.num_channels]
        if len(self._columns) == self.num_channels:
            self._columns = []
        self.num_channels = len(self._columns) or self.num_channels

    @property
    def stamped_duration_s(self) -> float:
        """How long the track is by its time stamps; 0 where a length is only estimated."""
        if self.format_name in ("mp3", "aac", "wav") or self._ending.next_file:
            return 0.0
        return self._exact_duration_s() or self.stated_duration_s

    def close(self) -> None:
        """Free the decoder. The file stays open."""
        self._container.close()

    def skip_to(self, time_s: float) -> float:
        """Before ``blocks``, pass over most of what lies before a time; return where it now is.

        This is quick, as nothing is decoded, but may be off by some hundredths of a second.
        """
        if self._first is None or time_s < _SKIPPED_FROM_S:
            return 0.0
        self._position_s, self._skipped_to_s = self._first.samples / self.rate_hz, time_s - 1
        has_index = self.format_name in (*_EXACT_LENGTHS, "wav", "asf") and not self._ending.goes_on
        if (
            has_index
            and not self._ending.next_file
            and time_s < self.stated_duration_s
            and self._track.time_base
        ):
            origin_s = (self._container.start_time or 0) / 1e6
            self._skipped_to_s = 0.0
            self._container.seek(
                int((origin_s + time_s - 1) / self._track.time_base), stream=self._track
            )
            self._frames = self._decoded()
            self._first, self._lead_s = next(self._frames, None), 0.0
            return time_s if self._first is None else (self._first.time or 0.0) - origin_s
        self._first, lead_s, self._lead_s = next(self._frames, None), self._lead_s, 0.0
        self.lost_s = 0.0
        return lead_s + self._position_s

    def blocks(self) -> Iterator[np.ndarray]:
        """Yield float32 samples by channels. Silence stands for what is damaged, to keep time."""
        num_samples, has_nan = 0, False
        for block in self._converted():
            if not np.isfinite(block.sum(dtype=float)):
                block, has_nan = np.nan_to_num(block, posinf=0, neginf=0), True
            num_samples += len(block)
            yield block[:, self._columns] if self._columns else block
        duration_s = num_samples / self.rate_hz
        if has_nan:
            self.notes.append("some samples are not numbers, and were read as silence")
        if self.lost_s > _SLACK_S:
            self.notes.append(f"{self.lost_s:.1f} s is damaged, and was read as silence")
        if jumped_s := self._clock.jumped_s:
            self.notes.append(f"lacks {jumped_s:.0f} s, so later times may be that much too early")
        is_cut = self._ending.is_cut or self._has_failed
        if is_cut or duration_s + jumped_s < self._exact_duration_s() - _SLACK_S:
            self.notes.append(f"is cut short at {duration_s:.1f} s; copy it again if you can")

    def _open(self, file: Any) -> None:
        import av

        # No protocol is allowed, so that a playlist opens no other file and no address.
        options = {"protocol_whitelist": "none", "ignore_length": f"{self._ending.goes_on:d}"}
        options["resync_size"] = str(1 << 30)  # or a broadcast stream would end at a damaged part
        # Tags need not be UTF-8. From version 19 on, PyAV copes with that and has no such argument.
        lenient: dict[str, Any] = {}
        if int(av.__version__.partition(".")[0]) < 19:
            lenient["metadata_errors"] = "replace"
        try:
            self._container = av.open(file, "r", options=options, **lenient)
        except (av.FFmpegError, OSError, ValueError) as error:
            if _is_of_the_disk(error):
                raise self._disk_failure(error) from None
            raise self._unreadable(getattr(error, "strerror", None) or str(error)) from None
        tracks = self._container.streams.audio
        if not tracks:
            raise InputError(
                f"{self._name}: cannot be read as audio, as it has no sound; remove it"
            )
        if len(tracks) > 1 and not self._group:
            self.notes.append(f"has {len(tracks)} sound tracks, and {FIRST_TRACK_ONLY}")
        self.tracks: list[ChannelGroup] = []
        self._track, self._columns, first = tracks[0], [], 1
        for track in tracks:
            if track.codec_context is None:
                self.notes.append("has a sound track whose codec is unknown, which is not read")
                continue
            numbers = tuple(range(first, first + max(1, track.codec_context.layout.nb_channels)))
            if self._group and self._group[0] in numbers:
                self._track, self._columns = track, [number - first for number in self._group]
            self.tracks.append(numbers)
            first += len(numbers)
        if self._track.codec_context is None:
            raise self._unreadable("its codec is unknown")

    def _exact_duration_s(self) -> float:
        if self.format_name not in _EXACT_LENGTHS and not self._ending.counts_frames:
            return 0.0
        if self._track.duration and self._track.time_base:
            return float(self._track.duration * self._track.time_base)
        return 0.0 if self._container.streams.video else self.stated_duration_s

    def _decoded(self) -> Iterator["av.AudioFrame"]:
        packets, offset, position = self._container.demux(self._track), 0, 0
        clock, failed_at = self._clock, -1
        clock.expected_s, next_file = math.inf, self._ending.next_file
        while True:
            try:
                packet = next(packets)
            except StopIteration:
                if not next_file:
                    return
                offset = position = next_file
                tail: Any = _Tail(self._file, offset)
                following = check_ending(tail).next_file
                next_file, clock.expected_s = following and offset + following, math.inf
                self._container.close()
                self._open(tail)
                packets = self._container.demux(self._track)
                continue
            except (self._errors, OSError, IndexError) as error:
                if _is_of_the_disk(error):
                    raise self._disk_failure(error) from None
                self._has_failed = True
                # FFmpeg stops where Ogg files of unlike formats were joined.
                if (following := next_ogg_stream(self._file, position + 1)) >= 0:
                    offset, position, clock.expected_s = following, following, math.inf
                    self._container.close()
                    self._open(_Tail(self._file, offset))
                elif self._file.tell() <= failed_at:
                    return
                # It also stops within a long damaged stretch, but gets further if asked again.
                packets, failed_at = self._container.demux(self._track), self._file.tell()
                continue
            self._has_failed &= not packet.size
            position = max(position, offset + (packet.pos or 0))
            try:
                if self._position_s >= self._skipped_to_s:
                    for frame in packet.decode():
                        self.lost_s += clock.gap_s(frame.time, frame.samples / (frame.rate or 1))
                        yield frame
                else:
                    length_s = _stated_s(packet) or sum(f.samples / f.rate for f in packet.decode())
                    time_s = packet.pts and float(packet.pts * (packet.time_base or 0))
                    self._position_s += clock.gap_s(time_s, length_s) + length_s
            except self._errors:
                self.lost_s += (length_s := _stated_s(packet) or 0.02)
                clock.gap_s(None, length_s)

    def _converted(self) -> Iterator[np.ndarray]:
        """Joined files may change their rate or channels; the first one's hold for all."""
        if self._first is None:
            return
        filled_s = -self._lead_s

        def shape(frame: "av.AudioFrame") -> tuple[Any, ...]:
            return self.lost_s, frame.sample_rate, frame.format.name, frame.layout.nb_channels

        frames = itertools.chain([self._first], self._frames)
        for (lost_s, *_), run in itertools.groupby(frames, shape):
            gap_samples = round(min(lost_s - filled_s, self._clock.max_gap_s) * self.rate_hz)
            filled_s = lost_s
            for first in range(0, gap_samples, _BLOCK_SAMPLES):
                length = min(_BLOCK_SAMPLES, gap_samples - first)
                yield np.zeros((length, self._first.layout.nb_channels), np.float32)
            try:
                yield from _as_floats(run, self._first)
            except (self._errors, ValueError):
                raise self._unreadable("its format changes in the middle") from None

    def _late_start_s(self) -> float:
        """In a video whose sound starts late, times count from the picture, as in a player."""
        is_alone = not self._container.streams.video and not self._group
        if is_alone or self._container.start_time is None:
            return 0.0
        start_s = float((self._track.start_time or 0) * (self._track.time_base or 0))
        lead_s = start_s - self._container.start_time / 1e6
        return lead_s if lead_s > _SLACK_S else 0.0

    def _disk_failure(self, error: Exception) -> InputError:
        reason = getattr(error, "strerror", None) or error
        return InputError(f"{self._name}: its disk failed ({reason}); check the disk and run again")

    def _unreadable(self, reason: str) -> InputError:
        return InputError(
            f"{self._name}: cannot be read as audio ({reason}); copy it again, or convert it to wav"
        )


def holds_sound(file: BinaryIO) -> bool:
    """Tell whether a file of unknown kind starts with sound that decodes."""
    try:
        decoder = Decoder(file, "")
        # Any data may look like the start of an MP3, but does not go on like one.
        num_samples = sum(map(len, itertools.islice(decoder.blocks(), 2)))
    except InputError:
        return False
    decoder.close()
    return num_samples > 0 and decoder.lost_s < 0.1 * num_samples / decoder.rate_hz


def decode_raw(data: bytes, codec: str, rate_hz: int) -> np.ndarray:
    """Return one or more whole samples in one of FFmpeg's PCM codecs as float32, in their order."""
    import av

    decoder: Any = av.CodecContext.create(codec, "r")
    decoder.sample_rate, decoder.layout = rate_hz, av.AudioLayout("mono")
    frames = decoder.decode(av.Packet(data))
    return np.concatenate([*_as_floats(iter(frames), frames[0])])[:, 0]


def _is_of_the_disk(error: Exception) -> bool:
    """PyAV passes on what our file raises. FFmpeg's own I/O errors only mean damaged contents."""
    import av

    is_bad_seek = getattr(error, "errno", None) == errno.EINVAL
    return isinstance(error, OSError) and not isinstance(error, av.FFmpegError) and not is_bad_seek


def _stated_s(packet: "av.Packet") -> float:
    return float((packet.duration or 0) * (packet.time_base or 0))


def _as_floats(frames: Iterator["av.AudioFrame"], like: "av.AudioFrame") -> Iterator[np.ndarray]:
    """Gather frames of one shape into blocks with the rate and the channels of ``like``."""
    import av

    first, queue, num_channels = next(frames), av.AudioFifo(), like.layout.nb_channels
    is_alike = (first.sample_rate, first.layout.nb_channels) == (like.sample_rate, num_channels)
    # A resampler is seldom needed, and keeps its threads until Python next collects garbage.
    # Some versions of PyAV count past the last of eight or more planes, and crash.
    has_many_planes = first.format.is_planar and num_channels >= 8
    is_plain = is_alike and not first.format.name.startswith("s64") and not has_many_planes
    converter = None if is_plain else av.AudioResampler("flt", like.layout, like.sample_rate)
    for frame in itertools.chain([first], frames, [None]):
        if frame is not None:
            frame.pts = None
        for own in converter.resample(frame) if converter else filter(None, [frame]):
            own.pts = None
            queue.write(own)
        if queue.samples >= (1 if frame is None else _BLOCK_SAMPLES) and (block := queue.read()):
            values = block.to_ndarray()
            values = values.T if block.format.is_planar else values.reshape(-1, num_channels)
            scale = 1 if values.dtype.kind == "f" else 2 ** (8 * values.itemsize - 1)
            floats = values.astype(np.float32, order="C") / np.float32(scale)
            yield floats - 1 if values.dtype.kind == "u" else floats


class _Tail:
    """A file from some offset on."""

    def __init__(self, file: BinaryIO, offset: int) -> None:
        self._file, self._offset, self.read = file, offset, file.read
        self.seek(0)

    def seek(self, position: int, whence: int = os.SEEK_SET) -> int:
        return self._file.seek(position + self._offset * (not whence), whence) - self._offset

    def tell(self) -> int:
        return self._file.tell() - self._offset
