#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Download LibriSpeech, and lay it out as conf/librispeech.conf expects.

Train is dev-clean, and dev and eval are speakers of test-clean. The lexicon has CMUdict's first
pronunciation of each training word, and the keywords are a seeded draw.

Example: local/librispeech_download.py data/download/librispeech
"""

import gzip
import hashlib
import logging
import shutil
import tarfile
import zlib
from pathlib import Path, PurePosixPath

from deb import find_package, read_package
from download import DownloadError, download

from postkws import cli
from postkws.corpus.source import draw_keywords
from postkws.errors import InputError
from postkws.formats.kaldi.datadir import Utterance
from postkws.formats.nist.kwlist import Keyword, KeywordList, write_kwlist
from postkws.formats.text import read_table, write_lines
from postkws.lexicon.spelling import TextNormalizer
from postkws.locking import locked

log = logging.getLogger("postkws.local")

PUBLISHED_MD5 = {
    "dev-clean.tar.gz": "42e2234ba48799c1f50f24a7926300a1",
    "test-clean.tar.gz": "32fa31d27d2e1cad72775fee3f4849a9",
}
TEST_CLEAN_SPEAKERS = {
    "dev": "121 260 1089 1284 2094 2300 3575 4507 5105 5142 7021 7729 8455 8463",
    "eval": "237 672 1188 1580 2830 2961 3729 4970 5639 5683 7127 8224 8555",
}
NUM_KEYWORDS = 2200


def get_archive(url: str, path: Path) -> Path:
    if not path.exists():
        log.info("Downloading %s", url)
        partial = path.with_name(f"{path.name}.part")
        try:
            download(url, partial)
        except DownloadError as error:
            raise InputError(
                f"{url}: could not be downloaded ({error}); run again to go on, or set corpus_url "
                f"to a mirror, or save it as {path}"
            ) from None
        partial.replace(path)
    with path.open("rb") as stream:
        if hashlib.file_digest(stream, "md5").hexdigest() != PUBLISHED_MD5[path.name]:
            log.warning("%s: is not the published archive, so the results may differ", path)
    return path


def place_of(member: PurePosixPath) -> PurePosixPath | None:
    """Return where a file of an archive belongs, or None if it is not needed."""
    if member.name in ("LICENSE.TXT", "SPEAKERS.TXT"):
        return PurePosixPath(member.name)
    if len(member.parts) != 5 or ".." in member.parts:
        return None
    _, subset, speaker, chapter, name = member.parts
    if subset == "dev-clean":
        return PurePosixPath("train", speaker, chapter, name)
    for set_name, speakers in TEST_CLEAN_SPEAKERS.items():
        if speaker in speakers.split():
            return PurePosixPath(set_name, speaker, chapter, name)
    return None


def unpack(path: Path, folder: Path) -> None:
    try:
        with gzip.open(path) as stream, tarfile.open(fileobj=stream, mode="r|") as archive:
            for member in archive:
                place = place_of(PurePosixPath(member.name))
                if place and member.isfile() and (contents := archive.extractfile(member)):
                    (folder / place).parent.mkdir(parents=True, exist_ok=True)
                    (folder / place).write_bytes(contents.read())
            stream.read()  # gzip checks its sum at the very end
    except (EOFError, tarfile.TarError, gzip.BadGzipFile, zlib.error):
        raise InputError(f"{path}: is damaged; delete it, and run again") from None


def transcripts(folder: Path) -> list[Utterance]:
    tables = map(read_table, sorted(folder.glob("*/*/*.trans.txt")))
    return [Utterance.whole(name, "", line.text) for t in tables for name, line in t.items()]


def write_lexicon_and_keywords(folder: Path, package: Path) -> None:
    sets = {name: transcripts(folder / name) for name in ("train", "dev", "eval")}
    words = {word for one in sets["train"] for word in TextNormalizer().words(one.text or "")}
    ((_, cmudict),) = read_package(package, "cmudict-en-us.dict")
    entries = (line for line in cmudict.decode().splitlines() if line.partition(" ")[0] in words)
    write_lines(folder / "lexicon.txt", entries)
    drawn = draw_keywords(sets, NUM_KEYWORDS, seed=0)
    keywords = tuple(Keyword(f"KW-{number:04d}", text) for number, text in enumerate(drawn, 1))
    write_kwlist(folder / "kwlist.xml", KeywordList(keywords, language="english"))


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument("--url", default="https://www.openslr.org/resources/12", help="or a mirror")
    parser.add_argument("corpus_dir", type=Path, help="which holds Debian's pocketsphinx-en-us")
    args = parser.parse_args()
    package, scratch = find_package(args.corpus_dir, "pocketsphinx-en-us"), args.corpus_dir / ".new"
    with locked(args.corpus_dir):
        shutil.rmtree(scratch, ignore_errors=True)
        for name in PUBLISHED_MD5:
            unpack(get_archive(f"{args.url.rstrip('/')}/{name}", args.corpus_dir / name), scratch)
        write_lexicon_and_keywords(scratch, package)
        # The conf takes the corpus for whole once it has train, so that moves last.
        for path in sorted(scratch.iterdir(), key=lambda path: path.name == "train"):
            if not (args.corpus_dir / path.name).exists():
                path.rename(args.corpus_dir / path.name)
        shutil.rmtree(scratch)


if __name__ == "__main__":
    cli.run(main)
