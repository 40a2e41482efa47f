"""Plain words for the measures and the systems' names, to stand beside them in a report."""

import re
from collections.abc import Sequence

MEASURES = {
    "IV": "An in-vocabulary keyword has only words of the training lexicon.",
    "OOV": "An out-of-vocabulary keyword has a word that the training lexicon lacks.",
    "TWV": (
        "A keyword's term-weighted value is the share of its occurrences that are found, less a "
        "cost for each false alarm. 1 is perfect, and saying nothing scores 0."
    ),
    "ATWV": "The actual TWV is its mean over the keywords that occur, as the system decided.",
    "MTWV": "The maximum TWV is that mean at the best single threshold.",
    "MTWV*": "This is the MTWV with one threshold for IV keywords, and one for OOV keywords.",
    "OTWV": "The optimum TWV takes the best threshold for each keyword.",
    "STWV": "The supremum TWV is the share of occurrences that have a hit at any score.",
    "MAP": "Mean average precision is 1 if each keyword's right hits come before its wrong ones.",
    "FOM": "The figure of merit is the share found at 0 to 10 false alarms a keyword and hour.",
    "EER": "At the equal error rate, as many occurrences are missed as there are false alarms.",
    "OCC": "The occurrence-weighted value counts every occurrence alike, whatever its keyword.",
}
_PRINTED = {
    "sym": "Sym",
    "symsup": "Sym-Sup",
    "framesym": "Sym, every frame",
    "framesymsup": "Sym-Sup, every frame",
    "sdtw": "sDTW",
    "fastdtw": "Fast DTW",
    "segdtw": "Segmental DTW",
    "bin": "Bin",
    "avg": "Avg",
    "sig": "learned distance",
    "sto": "STO",
    "lin": "Lin",
    "kst": "KST",
    "oov": "OOV",
    "paper": "as in the paper",
    "nolattice": "no lattices",
}
# Each pattern that a system's name matches adds its sentence.
_SYSTEMS = {
    r"^best$": "Our recommended search, which weighs the lattice system's hits as evidence too.",
    r"^best_nolattice$": "Our recommended search on its own, as the postkws command runs it.",
    r"^L$": "The search of a recogniser's word lattices, or of its transcript.",
    r"^L\+PP": "L fused with the searches of the posteriorgram.",
    r"^L\+(?!PP)": "L fused with the system that is named after it.",
    r"_oov": "Only OOV keywords are fused.",
    r"_paper$": "Its scores are treated exactly as in the 2015 paper.",
    r"^(frame)?sym_": "The symbolic index, over clusters of the searched frames.",
    r"^(frame)?symsup_": "The symbolic index, over clusters from the training alignments.",
    r"^frame": "Every frame is indexed, so durations count.",
    r"^sdtw_": "Subsequence dynamic time warping (DTW) on the posteriorgram.",
    r"^fastdtw_": "A faster, approximate dynamic time warping.",
    r"^segdtw_": "Segmental dynamic time warping.",
    r"_bin": "Each sound of a query is one unit.",
    r"_avg": "Each sound of a query is its average posterior.",
    r"_sto": "A keyword's scores are scaled to sum to one.",
    r"_lin": "A keyword's scores are scaled linearly.",
    r"^onebest": "An approximate match in the best string of units.",
    r"^sublattice": "A search of lattices of units.",
    r"^filler": "A keyword's model against a loop of all units, as postkws listen runs it.",
    r"^hybrid": "The hits of filler, checked against the best string of units.",
}


def measures_in(header: Sequence[str]) -> dict[str, str]:
    """Explain the measures that some column titles name."""
    words = {word for title in header for word in title.split()}
    return {name: text for name, text in MEASURES.items() if name in words}


def describe_system(name: str) -> str:
    """Explain a system's name, as far as it is a usual one."""
    return " ".join(text for pattern, text in _SYSTEMS.items() if re.search(pattern, name))


def readable_name(name: str) -> str:
    """Write a system's name for print, as ``sDTW (Bin, STO)``. Other text stays as it is."""
    first, *parts = name.split("_")
    if not parts or not re.fullmatch(r"[\w+]+", name):
        return name
    return f"{_PRINTED.get(first, first)} ({', '.join(_PRINTED.get(one, one) for one in parts)})"
