"""The library's messages name commands and arguments. The page has buttons and fields for them."""

import re

from postkws.errors import reworded

_UPDATE = "choose Update, under Recordings"
_FIELDS = {
    "device": "the GPU",
    "encoding": "the command",
    "language": "the language",
    "marks_file": "the command",
    "prune": "the command",
    "rules": "the spelling rules",
    "search_all": "the Word list page",
    "text": "the written text",
    "tiers": "the ticks under Transcripts",
    "transcripts": "the transcripts, under Recordings,",
}
_PHRASES = (
    (r" \(in conf: [^)]*\)", ""),
    (r", or name its code page with `encoding`", ""),
    (r", or add `prune` to forget them", ""),
    (r"name another file with `marks_file`", "check that the disk has room, and can be written to"),
    (r"(run|repair it with( the)?) 'postkws (index|compact)'( again| on it| command)?", _UPDATE),
    (r"make one with 'postkws (index|train)'.*", "choose another folder"),
    (
        r"index (it|the folder that (it is in|it went to|they went to))( again)?",
        "add its folder, under Recordings",
    ),
    (r"'postkws index[^']*'", "a new collection"),
    (r"give its pronunciation", "type its sounds"),
    (r"\brun again\b", "try again"),
)


def in_page_terms(message: str) -> str:
    """Reword an error, a warning or a notice."""
    for pattern, phrase in _PHRASES:
        message = re.sub(pattern, phrase, message)
    return reworded(message, _FIELDS)
