"""Start an experiment from another, and set aside a report that no longer holds."""

import logging
import os
import shutil
from pathlib import Path

from postkws.errors import InputError
from postkws.provenance import calls
from postkws.provenance.places import Places

log = logging.getLogger(__name__)

OUTDATED = "outdated"
_REPORTED = ("results.info.json", "results.json", "RESULTS.md", "provenance.json")
_NOT_COPIED = (".work-*", ".encoded", "log", ".run.*", "report", OUTDATED, *_REPORTED)
# A smaller file is copied, so that an edit by hand cannot reach the other experiment.
_LINKED_BYTES = 1 << 20


def start_from(source: Places, target: Places) -> None:
    """Copy an experiment, unless the target has begun. Large results are shared as hard links.

    That is safe because a step replaces its files, and never writes into them.

    Raises:
        InputError: if the source is no experiment, or is the target.
    """
    if source == target:
        raise InputError(f"{target.exp}: cannot start from itself; give the new one its own --name")
    if not (source.exp.is_dir() and source.data.is_dir()):
        raise InputError(
            f"{source.exp}: no such experiment; give --from the name of a finished one"
        )
    for old, new in ((source.data, target.data), (source.exp, target.exp)):
        if new.is_dir() and any(new.glob("[!.]*")):
            continue
        partial = new.with_name(f".{new.name}.part")
        shutil.rmtree(partial, ignore_errors=True)
        ignore = shutil.ignore_patterns(*_NOT_COPIED)
        shutil.copytree(old, partial, symlinks=True, ignore=ignore, copy_function=_share)
        shutil.rmtree(new, ignore_errors=True)
        partial.replace(new)
        log.info("%s: starts from %s", target.shown(target.name(new)), target.shown(str(old)))


def withdraw_report(exp_dir: Path) -> None:
    """Move the tables and the page to ``outdated/``, where nobody takes them for the present."""
    if not (exp_dir / "results.json").exists():
        return
    shutil.rmtree(exp_dir / OUTDATED, ignore_errors=True)
    (exp_dir / OUTDATED / "report").mkdir(parents=True)
    page = calls.read_marker(exp_dir / "report/report.info.json")
    shown = [f"report/{name}" for name in ("report.info.json", *page["files"])] if page else []
    for name in (*shown, *_REPORTED):
        if (exp_dir / name).exists():
            (exp_dir / name).replace(exp_dir / OUTDATED / name)
    log.info("%s: the last report no longer holds, and has moved here", exp_dir / OUTDATED)


def _share(old: str, new: str) -> None:
    path = Path(old)
    is_result = path.stat().st_size >= _LINKED_BYTES and calls.marker_listing(path)
    if is_result:
        try:
            os.link(old, new)
            return
        except OSError:
            pass  # another disk, or one without links
    shutil.copy2(old, new)
