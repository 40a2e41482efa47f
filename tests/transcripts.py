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
# Praat 6.1 saved these two, of one interval and one point.
CHRONOLOGICAL_GRID = (
    '"Praat chronological TextGrid text file"\n0 6   ! Time domain.\n2   ! Number of tiers.\n'
    '"IntervalTier" "tx" 0 6\n"TextTier" "pt" 0 6\n\n! tx:\n1 0 0.5\n""\n\n! tx:\n1 0.5 1.5\n'
    '"ŋa 𐐷 ""x"""\n\n! pt:\n2 1 \n"H"\n\n! tx:\n1 1.5 6\n""\n'
)
BINARY_GRID = bytes.fromhex(
    "6f6f42696e61727946696c650854657874477269640000000000000000401800000000000001000000020c49"
    "6e74657276616c5469657200027478000000000000000040180000000000000000000300000000000000003f"
    "e000000000000000003fe00000000000003ff8000000000000ffff0008014b00610020d801dc370020002200"
    "7800223ff8000000000000401800000000000000000854657874546965720002707400000000000000004018"
    "000000000000000000013ff0000000000000000148"
)
# In each of these, Anna says "kasu mito" from 0.5 to 1.5 s, and Juma "lena sé" from 2 to 3 s.
TRANSCRIBER = (
    '<?xml version="1.0" encoding="UTF-8"?>\n<!DOCTYPE Trans SYSTEM "trans-14.dtd">\n'
    '<Trans audio_filename="a"><Speakers><Speaker id="s1" name="Anna"/>'
    '<Speaker id="s2" name="Juma"/></Speakers><Episode><Section type="report">\n'
    '<Turn speaker="s1" startTime="0" endTime="2">\n<Sync time="0"/>\n<Sync time="0.5"/>\nkasu\n'
    '<Event desc="b" type="noise"/>\nmito<Comment desc="loud"/>\n<Sync time="1.5"/>\n</Turn>\n'
    '<Turn speaker="s1 s2" startTime="2" endTime="3"><Sync time="2"/><Who nb="1"/>\n'
    '<Who nb="2"/>lena sé</Turn></Section></Episode></Trans>\n'
)
CHAT = (
    "@UTF8\n@Begin\n@Media:\ta, audio\n*Anna:\t<ka:su> [/] (.) &=laughs\n\tmito@s:eng 0na . "
    "\x15500_1500\x15\n%eng:\tthe dog\n\tbarks\n*Juma:\t+< (e)lena &-sé [= so] +... "
    "\x152000_3000\x15\n@End\n"
)
FLEXTEXT = (
    "<document><interlinear-text><paragraphs><paragraph><phrases>"
    '<phrase begin-time-offset="500" end-time-offset="1500" speaker="Anna">'
    '<item type="txt" lang="xx">kasu mito</item><item type="gls" lang="en">the dog</item></phrase>'
    '<phrase begin-time-offset="2000" end-time-offset="3000" speaker="Juma"><words><word>'
    '<item type="txt" lang="xx">lena</item><morphemes><morph><item type="txt" lang="xx">le-</item>'
    '</morph></morphemes></word><word><item type="txt" lang="xx">sé</item></word></words></phrase>'
    '</phrases></paragraph></paragraphs><media-files><media location="C:\\rec\\a.wav"/>'
    "</media-files></interlinear-text></document>"
)
TIER_ROWS = (
    "tx\tAnna\t00:00:00.500\t0.5\t00:00:01.500\t1.5\t00:00:01.000\t1.0\tkasu mito\n"
    "tx\tJuma\t00:00:02.000\t2.0\t00:00:03.000\t3.0\t00:00:01.000\t1.0\tlena sé\n"
)
TIER_COLUMNS = (
    "Begin Time - msec\tEnd Time - msec\tDuration - msec\ttx\tft\n"
    "500\t1500\t1000\tkasu mito\tthe dog\n2000\t3000\t1000\tlena sé\t\n"
)
