"""Kaldi's read specifiers, opened so that a cut file or a failing command is always an error."""

import glob
import gzip
import hashlib
import io
import os
import re
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, cast

from postkws import machine
from postkws.errors import InputError
from postkws.formats.text import GZIP_MAGIC, gzip_errors, read_table, read_text
from postkws.provenance import tracing

_OPTIONS = {"ark", "scp", "t", "b", "s", "cs", "o", "p", "bg", "ns", "ncs", "no", "np"}
_RANGE = re.compile(r"(.*)\[([\d:,\s]*)\]")
_OFFSET = re.compile(r"(.*):(\d+)")
_JOB_RANGE = re.compile(r"JOB=(\d+):(\d+)\s+")
_RELATIVE_PATH = re.compile(r"""(?<![^\s:='"<])[\w.][^\s|:=,'"<>;()$]*/[^\s|:=,'"<>;()$]+""")

_UNZIPPERS = ("gunzip", "zcat", "bzcat", "xzcat")  # often scripts, but they hide nothing
_INTERPRETERS = re.compile(
    r"(ba|da|z)?sh|python[\d.]*|perl|[gm]?awk|ruby|java|env|xargs|find|ssh|curl|wget"
)
_BUFFER_BYTES = 1 << 16

Stream = io.BufferedReader
T = TypeVar("T")


class Specifier(NamedTuple):
    """``source`` is a file, a pattern of files, ``-``, or ``command |``, for ``expand``."""

    is_scp: bool
    source: str


class Share(NamedTuple):
    """Part ``number`` of ``num_parts``, from 1, of a table's files, commands or scp lines."""

    number: int = 1
    num_parts: int = 1

    def of(self, items: Sequence[T]) -> Sequence[T]:
        """Return this part's run of consecutive items."""
        first = len(items) * (self.number - 1) // self.num_parts
        return items[first : len(items) * self.number // self.num_parts]


WHOLE = Share()


class Entry(NamedTuple):
    """The right side of an scp line. ``ranges`` is the text within its brackets, if any."""

    source: str
    offset: int | None
    ranges: str


def parse_specifier(text: str) -> Specifier:
    """Read ``ark:X`` or ``scp:X`` with any options. A bare name is an scp if it ends so.

    After ``JOB=1:N``, the source stands for N of them, with each number in place of ``JOB``.
    """
    if jobs := _JOB_RANGE.match(text):
        is_scp, source = parse_specifier(text[jobs.end() :])
        return Specifier(is_scp, jobs[0] + source)
    prefix, colon, source = text.partition(":")
    options = {option.strip() for option in prefix.split(",")}
    if not colon or not options & {"ark", "scp"}:
        return Specifier(text.removesuffix(".gz").endswith(".scp"), text.strip())
    if options - _OPTIONS or {"ark", "scp"} <= options:
        raise InputError(f"{text}: is not a read specifier; write ark:FILE or scp:FILE")
    return Specifier("scp" in options, source.strip())


def parse_entry(text: str) -> Entry:
    """Split ``SOURCE[:OFFSET][[RANGES]]``. A file that exists keeps its colon."""
    ranges = ""
    if match := _RANGE.fullmatch(text):
        text, ranges = match[1].strip(), match[2]
    if (match := _OFFSET.fullmatch(text)) and not Path(text).exists():
        return Entry(match[1], int(match[2]), ranges)
    return Entry(text, None, ranges)


def expand(source: str) -> list[str]:
    """Expand a pattern such as ``exp/ali.*.gz``, in the order of the numbers in the names."""
    if jobs := _JOB_RANGE.match(source):
        numbers = range(int(jobs[1]), int(jobs[2]) + 1)
        if not numbers or "JOB" not in source[jobs.end() :]:
            raise InputError(f"{source}: is no job array; write JOB=1:N, and JOB in the command")
        return [re.sub(r"(?<![A-Z])JOB(?![A-Z])", str(n), source[jobs.end() :]) for n in numbers]
    if source.endswith("|") or Path(source).exists():
        return [source]
    return sorted(glob.glob(source), key=_natural_order) or [source]  # noqa: PTH207


def read_script(source: str) -> Iterator[tuple[str, str, str]]:
    """Yield the key, the place and the right side of each line of an scp list."""
    for name in expand(source):
        with tempfile.NamedTemporaryFile() as copy:
            path = Path(name)
            if name == "-" or name.endswith("|"):
                with open_source(name) as stream:
                    path = Path(copy.name)
                    path.write_bytes(stream.read())
            table = read_table(path)
        locate = path_locator(Path(name))
        for key, line in table.items():
            yield key, f"{name}:{line.place.rpartition(':')[2]}", locate(line.text)


def path_locator(script: Path) -> Callable[[str], str]:
    """Return a function that makes the right side of a line of an scp readable from here.

    Kaldi counts relative paths from its experiment, which is some folder above the scp. A path
    that is not found from here is looked for from each of those, the nearest first.
    """

    @cache
    def found(name: str) -> str:
        if not os.path.exists(name):  # noqa: PTH110 (Path raises for a name that is too long)
            for folder in script.absolute().parents:
                if os.path.isfile(folder / name):  # noqa: PTH113
                    path = folder / name
                    return (
                        str(path)
                        if script.is_absolute()
                        else machine.relative_path(path, Path.cwd())
                    )
        return name

    def locate(text: str) -> str:
        if text.endswith("|"):
            return _RELATIVE_PATH.sub(lambda word: _in_command(found(word[0]), word[0]), text)
        source = parse_entry(text).source
        return found(source) + text[len(source) :] if source else text

    return locate


def _in_command(path: str, written: str) -> str:
    return written if path == written else shlex.quote(path)


def files_behind(specifier: str) -> list[Path]:
    """Return the files whose change would change what the specifier yields."""
    if not specifier:
        return []
    is_scp, source = parse_specifier(specifier)
    sources = expand(source)
    if is_scp and source != "-":
        sources += [text for _, _, text in read_script(source)]
    distinct = dict.fromkeys(parse_entry(text).source for text in sources)
    return list(dict.fromkeys(path for name in distinct for path in files_named(name)))


def files_named(source: str) -> list[Path]:
    """Return the file itself, or the files that a command mentions."""
    if source == "-":
        return [Path("/dev/stdin")]
    if not source.endswith("|"):
        return [Path(name) for name in expand(parse_entry(source).source)]
    words = re.split(r"""[\s|:=,'"<>;()]+""", source)
    with_spaces = [word for word in split_command(source) if " " in word and len(word) < 255]
    names = (name for word in words + with_spaces if word for name in expand(word))
    paths = [Path(name) for name in names if os.path.isfile(name)]  # noqa: PTH113
    return paths + [behind for path in paths for behind in _files_listed_in(path)]


def _files_listed_in(path: Path) -> list[Path]:
    """A Kaldi program also reads what its scp lists and its conf files name."""
    if path.suffix == ".scp":
        return files_behind(f"scp:{path}")
    if path.suffix == ".conf":
        return files_named(" ".join(read_text(path).replace(str(path), "").split()) + " |")
    return []


def names_all_its_inputs(command: str) -> bool:
    """Tell whether ``files_named`` has all that a command reads. A script may read anything."""
    if re.search(r"[$`{~;&(\\\n]", command):
        return False
    for stage in re.sub(r"""['"]?\b(ark|scp)[,\w]*:(?=[^|'"]*\|['"])""", "|", command).split("|"):
        program = next(iter(stage.split()), "")
        path = shutil.which(program)
        if program[:1] in ("", "'", '"') or Path(program).name in _UNZIPPERS:
            continue
        if not path or _INTERPRETERS.fullmatch(Path(program).name):
            return False
        with tracing.paused(), Path(path).open("rb") as stream:
            if stream.read(2) == b"#!":
                return False
    return True


def split_command(source: str) -> list[str]:
    """Return the words of a piped command, or none if its quotes do not match."""
    try:
        return shlex.split(source.removesuffix("|"))
    except ValueError:
        return []


@contextmanager
def open_source(source: str) -> Iterator[Stream]:
    """Open a file, standard input or ``command |`` for reading, unzipping gzip data."""
    with ExitStack() as stack:
        stream: Stream
        if source.endswith("|"):
            stream = stack.enter_context(io.BufferedReader(_CommandOutput(source), _BUFFER_BYTES))
        else:
            try:
                stream = stack.enter_context(
                    Path("/dev/stdin" if source == "-" else source).open("rb")
                )
            except OSError as error:
                raise InputError(f"{source}: {error.strerror}; check the path") from None
        if stream.peek(2).startswith(GZIP_MAGIC):
            stream = stack.enter_context(
                io.BufferedReader(_Unzipped(stream, source), _BUFFER_BYTES)
            )
        yield stream


class _CommandOutput(io.RawIOBase):
    """What a command prints. Reading its end raises InputError if the command failed."""

    def __init__(self, source: str) -> None:
        self._source, self._digest = source, None
        if tracing.current:
            for path in files_named(source):
                tracing.note_file(path)
            self._digest = None if names_all_its_inputs(source) else hashlib.sha256()
        self._messages = tempfile.TemporaryFile()  # noqa: SIM115 (closed with this stream)
        self._process = subprocess.Popen(
            ["bash", "-o", "pipefail", "-c", source.removesuffix("|")],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=self._messages,
            bufsize=0,
        )
        self._output = cast(io.RawIOBase, self._process.stdout)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        count = self._output.readinto(buffer) or 0
        if not count and self._process.wait():
            self._messages.seek(0)
            last_line = self._messages.read().decode(errors="replace").strip().rpartition("\n")[2]
            raise InputError(
                f"{self._source}: failed with status {self._process.returncode} ({last_line}); "
                "make the command work by hand first"
            )
        if self._digest:
            self._digest.update(memoryview(buffer)[:count])
            if not count:
                tracing.note_command(self._source, self._digest.hexdigest())
        return count

    def close(self) -> None:
        self._output.close()
        self._process.kill()
        self._process.wait()
        self._messages.close()
        super().close()


class _Unzipped(io.RawIOBase):
    def __init__(self, stream: Stream, source: str) -> None:
        self._zipped, self._source = gzip.GzipFile(fileobj=stream), source

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        with gzip_errors(self._source):
            return self._zipped.readinto(buffer)

    def seek(self, offset: int, whence: int = 0) -> int:
        with gzip_errors(self._source):
            return self._zipped.seek(offset, whence)


def _natural_order(name: str) -> list[tuple[int, str]]:
    return [(int(part), "") if part.isdecimal() else (0, part) for part in re.split(r"(\d+)", name)]
