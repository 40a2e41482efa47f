"""The former paths of modules, which the scripts of an older recipe still import.

``postkws init`` once copied ``steps/``, ``local/`` and ``utils/``. It now links to the package's
own scripts, so only the paths that such a copy may import belong here, and those behind the
command that an earlier install wrote.
"""

import importlib
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# Each former module, and the modules that now hold its names.
MOVED = {
    "acoustic.alignments": "acoustic.align.alignments acoustic.importing.alignments",
    "acoustic.augment": "acoustic.network.augment",
    "acoustic.ctc": "acoustic.importing.ctc",
    "acoustic.first_labels": "acoustic.align.first_labels",
    "acoustic.forced": "acoustic.align.forced",
    "acoustic.gmm": "acoustic.gaussians",
    "acoustic.gmm_model": "acoustic.gmm.model",
    "acoustic.gmm_training": "acoustic.gmm.training",
    "acoustic.hlda": "acoustic.gmm.hlda",
    "acoustic.hmm": "acoustic.align.hmm",
    "acoustic.importing": "acoustic.importing.posteriors",
    "acoustic.inventory": "acoustic.importing.inventory",
    "acoustic.model": (
        "acoustic.front_ends acoustic.interface acoustic.predicting acoustic.network.model"
    ),
    "acoustic.optimize": "acoustic.network.optimize",
    "acoustic.tdnn": "acoustic.network.tdnn",
    "acoustic.training": "acoustic.network.training",
    "acoustic.transcripts": "acoustic.align.transcripts",
    "calibration": "combine.calibration",
    "corpus": "corpus.sets corpus.folders",
    "corpus.sets": "corpus.folders",
    "evidence": "combine.evidence",
    "fuse": "combine.fuse",
    "lexicon.lang": "lexicon.preparing",
    "normalize": "combine.normalize",
    "options": "cli.options",
    "options.front_end": "cli.options.front_end",
    "options.posteriors": "cli.options.posteriors",
    "options.reference": "cli.options.reference",
    "options.stream": "benchmark.options",
    "preflight": "acoustic.importing.preflight",
    "scoring.ablation": "tuning.ablation",
    "scoring.calibrate": "tuning.calibrate",
    "scoring.threshold": "tuning.threshold",
    "scoring.train_checker": "tuning.checker",
    "scoring.tune_kst": "tuning.kst",
    "search.filler.stream": "search.filler.live",
    "search.sdtw": "search.dtw.search",
    "search.sdtw_kernel": "search.dtw.vectors search.dtw.sweeping search.dtw.picking",
    "search.segmental": "search.dtw.segmental",
    "search.spotter": "search.word_odds",
    "search.spotter.background": "search.word_odds.background",
    "search.spotter.index": "search.word_odds.index",
    "search.spotter.kernels": "search.word_odds.kernels",
    "search.spotter.model": "search.word_odds.model",
    "search.spotter.search": "search.word_odds.search combine.word_odds",
    "search.stream": "search.dtw.lanes",
    "search.two_pass": "search.dtw.two_pass",
    "source": "corpus.source",
    "tool": "api",
    "tool.model": "model.folder",
    "tool.serving": "web",
    "tool.spotting_commands": "commands.spotting",
    "tool.collection": "api.collection",
    "tool.command": "commands.main",
    "tool.indexing": "api.indexing",
    "tool.init": "commands.init",
    "tool.model_folder": "model.folder",
    "tool.outputs": "api.outputs",
    "tool.scanning": "api.scanning",
    "tool.serving.app": "web.app",
    "tool.serving.marks": "api.marks",
    "tool.spotter": "api.filler",
    "tool.training": "api.training",
    "tool.universal_model": "model.universal",
}
_RENAMED = {
    "SPOTTER_INDEX": "ODDS_INDEX",
    "SpotterIndex": "OddsIndex",
    "SpotterModel": "OddsModel",
    "build_spotter_index": "build_odds_index",
    "run_spotter": "run_word_odds",
}


def forward(former: str) -> Callable[[str], Any]:
    """Return a module's ``__getattr__``, which finds the names that ``former`` once had."""

    def find(name: str) -> Any:
        places = [] if name.startswith("__") else MOVED[former.removeprefix("postkws.")].split()
        for place in places:
            names = vars(importlib.import_module(f"postkws.{place}"))
            if (current := _RENAMED.get(name, name)) in names:
                return names[current]
        raise AttributeError(f"module '{former}' has no attribute '{name}'")

    return find


class FormerModules:
    """A finder for ``sys.meta_path``. A module that still exists calls ``forward`` itself."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        """Claim the names in MOVED."""
        is_moved = name.startswith("postkws.") and name.removeprefix("postkws.") in MOVED
        loader: Any = self
        return ModuleSpec(name, loader, is_package=True) if is_moved else None

    def create_module(self, spec: ModuleSpec) -> None:
        """Ask for a plain, empty module."""

    def exec_module(self, module: ModuleType) -> None:
        """Let the module look its names up where they now are."""
        vars(module)["__getattr__"] = forward(module.__name__)
