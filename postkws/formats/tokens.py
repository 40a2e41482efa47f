"""A recogniser's table of tokens, in the forms of Kaldi, sherpa-onnx and Transformers."""

import json
import re
from pathlib import Path

from postkws.errors import InputError, some
from postkws.formats.text import read_symbols, read_text

SPACE = " "


def read_tokens(path: Path, encoding: str = "") -> dict[int, str]:
    """Read 'SYMBOL NUMBER' lines, a token a line, vocab.json or tokenizer.json.

    Raises:
        InputError: if the file is none of those, or holds the tokens of several languages.
    """
    if path.suffix == ".json":
        vocabularies = read_vocabularies(path, encoding)
        if len(vocabularies) > 1:
            raise InputError(
                f"{path}: holds the vocabularies of {some(list(vocabularies))}; save that of your "
                "language as a file of its own"
            )
        (tokens,) = vocabularies.values()
        return tokens
    lines = read_text(path, encoding).strip("\n").split("\n")
    if all(len(line.split()) <= 1 for line in lines):
        return dict(enumerate(line.strip() or SPACE for line in lines if line))
    # sherpa-onnx writes the space as it is, so its line seems to hold only an id.
    spaces = [int(line) for line in lines if re.fullmatch(r"\s*\d+\s*", line)]
    if not spaces:
        return read_symbols(path, encoding)
    rows = (line.split() for line in lines if len(line.split()) > 1)
    try:
        return {int(number): token for token, number in rows} | dict.fromkeys(spaces, SPACE)
    except ValueError:
        raise InputError(f"{path}: cannot be read; write 'SYMBOL NUMBER' on each line") from None


def read_vocabularies(path: Path, encoding: str = "") -> dict[str, dict[int, str]]:
    """Return the tokens of each language in a JSON file. If it names none, the one key is "".

    Raises:
        InputError: if the file holds no vocabulary.
    """
    try:
        contents = json.loads(read_text(path, encoding))
        if isinstance(contents.get("model"), dict) and "vocab" in contents["model"]:
            contents = contents["model"]["vocab"]
        if isinstance(contents, list):  # a unigram tokenizer lists its tokens with their scores
            return {"": {number: token for number, (token, _) in enumerate(contents)}}
        is_nested = contents and all(isinstance(inner, dict) for inner in contents.values())
        return {
            language: {int(number): token for token, number in tokens.items()}
            for language, tokens in (contents if is_nested else {"": contents}).items()
        }
    except (ValueError, AttributeError, TypeError, KeyError):
        raise InputError(f'{path}: is not a vocabulary; write {{"token": number}}') from None
