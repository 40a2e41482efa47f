"""How an experiment's scores came about, from the records in their markers."""

import os
import shlex
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from postkws.errors import InputError
from postkws.provenance import calls, tracing
from postkws.provenance.digests import digest_of
from postkws.provenance.places import Places, no_experiment
from postkws.version import __version__

_TUNED_KINDS = ("threshold", "calibration", "kst_choice", "fusion_weights")
_FORMAT_VERSION = 1


class History:
    """All the results that some scores were made from, however far back.

    Raises:
        InputError: if an input of one has changed since.
    """

    def __init__(self, exp_dir: Path, score_markers: Iterable[Path]) -> None:
        self._exp_dir, self._places = exp_dir, Places.around(exp_dir) or no_experiment()
        self._markers: dict[str, calls.Marker] = {}
        waiting = [self._places.name(path) for path in score_markers]
        while waiting:
            name = waiting.pop()
            if name not in self._markers and (marker := calls.read_marker(self._places.path(name))):
                self._markers[name] = marker
                waiting += marker.get("call", {"stored": ()})["stored"]
        self._calls = {name: one["call"] for name, one in self._markers.items() if "call" in one}
        if not os.environ.get("POSTKWS_RUN"):  # run.sh has just done this, and more
            with tracing.paused():
                self._refuse_changed_inputs()

    @property
    def tuned_on(self) -> str | None:
        """The set that tuned anything, or ""; None if an earlier postkws kept no record."""
        if self._markers and not self._calls:
            return None
        kinds = (Path(name).name.partition(".")[0] for name in self._markers)
        return "dev" if any(kind in _TUNED_KINDS for kind in kinds) else ""

    def notes(self) -> list[str]:
        """Say in sentences which code made the results, and what dev chose."""
        versions = sorted(
            {marker.get("postkws_version", "0.1") for marker in self._markers.values()}
        )
        notes = [f"The results were made by postkws {' and '.join(versions or [__version__])}."]
        for name, version in self._trained_by().items():
            notes.append(f"The model in `{name}` was trained by postkws {version}.")
        for name, marker in sorted(self._markers.items()):
            if "choice" in marker["info"]:
                notes.append(f"In `{_folder(name)}`, dev chose {marker['info']['choice']}.")
        return [*notes, "`provenance.json` has the settings, and a digest of each input."]

    def record(self) -> dict[str, Any]:
        """Return the settings, the inputs' digests and the code's version."""
        code = {
            name: digest for call in self._calls.values() for name, digest in call["code"].items()
        }
        inputs = {
            name: digest
            for call in self._calls.values()
            for name, digest in (call["files"] | call["commands"]).items()
            if digest
        }
        return {
            "format_version": _FORMAT_VERSION,
            "postkws_version": __version__,
            "code_digest": digest_of(code),
            "trained_by": self._trained_by(),
            "settings": self._settings(),
            "inputs": dict(sorted(inputs.items())),
        }

    def _trained_by(self) -> dict[str, str]:
        trained = (item for item in self._markers.items() if item[1].get("is_trained"))
        return {_folder(name): marker["postkws_version"] for name, marker in trained}

    def _settings(self) -> dict[str, str]:
        path = self._exp_dir / "settings.conf"
        words = shlex.split(path.read_text("utf-8"), comments=True) if path.exists() else []
        return dict(word.partition("=")[::2] for word in words)

    def _refuse_changed_inputs(self) -> None:
        for name, call in self._calls.items():
            for reason in calls.changed_inputs(call, self._places):
                raise InputError(
                    f"{self._places.shown(name).rpartition('/')[0]}: {reason.text}; run again from "
                    f"stage {self._markers[name]['stage']}"
                )


def _folder(marker_name: str) -> str:
    return marker_name.rpartition("/")[0].removeprefix("$exp/")
