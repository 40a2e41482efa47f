"""Small transcripts, as ELAN, Praat and subtitle editors write them."""


def aligned(name, start, end, text):
    slots = f'TIME_SLOT_REF1="ts{start}" TIME_SLOT_REF2="ts{end}"'
    return _annotation("ALIGNABLE_ANNOTATION", f'ANNOTATION_ID="{name}" {slots}', text)


def referring(name, parent, text, previous=""):
    after = f' PREVIOUS_ANNOTATION="{previous}"' * bool(previous)
    return _annotation(
        "REF_ANNOTATION", f'ANNOTATION_ID="{name}" ANNOTATION_REF="{parent}"{after}', text
    )


def _annotation(tag, attributes, text):
    value = f"<ANNOTATION_VALUE>{text}</ANNOTATION_VALUE>"
    return f"<ANNOTATION><{tag} {attributes}>{value}</{tag}></ANNOTATION>\n"


def tier(name, *annotations, speaker=""):
    head = f'<TIER TIER_ID="{name}" LINGUISTIC_TYPE_REF="t" PARTICIPANT="{speaker}">'
    return f"{head}{''.join(annotations)}</TIER>\n"


def elan(
    *tiers,
    times_ms=(500, None, 1500, 2000, 3000),
    media="file:///C:/Field%20work/a.wav",
    origin_ms=0,
):
    slots = "".join(
        f'<TIME_SLOT TIME_SLOT_ID="ts{at}"' + f' TIME_VALUE="{ms}"' * (ms is not None) + "/>"
        for at, ms in enumerate(times_ms, start=1)
    )
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<ANNOTATION_DOCUMENT VERSION="3.0"><LICENSE/>'
        f'<HEADER><MEDIA_DESCRIPTOR MEDIA_URL="{media}" TIME_ORIGIN="{origin_ms}"/></HEADER>'
        f"<TIME_ORDER>{slots}</TIME_ORDER>\n{''.join(tiers)}</ANNOTATION_DOCUMENT>\n"
    )


# As from Toolbox: only the numbers have times, and the text and its words depend on them.
TIERS = (
    tier("ref@A", aligned("a1", 1, 3, "001"), aligned("a2", 4, 5, "002"), speaker="Speaker A"),
    tier(
        "tx@A",
        referring("a3", "a1", "kasu mito"),
        referring("a4", "a2", "lena"),
        speaker="Speaker A",
    ),
    tier("wd@A", referring("a6", "a3", "mito", "a5"), referring("a5", "a3", "kasu")),
    tier("parts", aligned("a8", 2, 3, "mito"), aligned("a7", 1, 2, "kasu")),
    tier("ft@A", referring("a9", "a1", "the dog barks")),
    tier("default"),
)
ELAN = elan(*TIERS)
_HEAD = 'File type = "ooTextFile"\nObject class = "TextGrid"\n\n'
_INTERVALS = (0, 0.5, ""), (0.5, 1.5, 'kasu ""mito""'), (1.5, 2, " "), (2, 3, "léna")
LONG_GRID = (
    f"{_HEAD}xmin = 0 \nxmax = 3 \ntiers? <exists> \nsize = 2 \nitem []: \n    item [1]:\n"
    '        class = "IntervalTier" \n        name = "speech" \n        xmin = 0 \n'
    "        xmax = 3 \n        intervals: size = 4 \n"
    + "".join(
        f"        intervals [{at}]:\n            xmin = {a} \n            xmax = {b} \n"
        f'            text = "{text}" \n'
        for at, (a, b, text) in enumerate(_INTERVALS, start=1)
    )
    + '    item [2]:\n        class = "TextTier" \n        name = "tones" \n        xmin = 0 \n'
    "        xmax = 3 \n        points: size = 1 \n        points [1]:\n            number = 1 \n"
    '            mark = "H" \n'
)
SHORT_GRID = (
    f'{_HEAD}0\n3\n<exists>\n2\n"IntervalTier"\n"speech"\n0\n3\n4\n'
    + "".join(f'{a}\n{b}\n"{text}"\n' for a, b, text in _INTERVALS)
    + '"TextTier"\n"tones"\n0\n3\n1\n1\n"H"\n'
)
SRT = (
    "1\n00:00:01,000 --> 00:00:01,500\nANNA: <i>kasu</i>\n- mito\n\n"
    "2\n00:00:04,000 --> 00:00:05,000\n{\\an8}lena\n"
)
VTT = (
    "WEBVTT\n\nNOTE not said\n\nfirst\n00:01.000 --> 00:01.500 align:start\n"
    "<v Anna>kasu<00:01.200> <c.red>mito</c>\n\nsecond\n00:04.000 --> 00:05.000\nlena\n"
)
