#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""What run.sh needs to know of a whole experiment. It is not meant to be called by hand.

survey:   read the planned calls, stop if they would build on stale results, and list those that
          can be skipped, as fields that end in NUL.
copy:     start it from another experiment.
prepare:  forget, or with --traces store, the record of prepare_corpus.

Example: utils/experiment.py copy --source czech data/mine exp/mine
"""

import argparse
import logging
import os
from pathlib import Path

from postkws import cli, console
from postkws.experiment import copying, preparation, survey
from postkws.provenance import calls, digests
from postkws.provenance.places import Places

log = logging.getLogger("postkws.experiment")


def run_survey(args: argparse.Namespace, places: Places) -> None:
    digests.load_cache(places.exp / calls.HASH_CACHE)
    planned = survey.parse_calls(args.calls.read_bytes())
    findings = survey.survey(planned, places)
    asked = [one for one in findings if args.stage <= one.call.stage <= args.stop_stage]
    if args.dry_run:
        for one in asked:
            if args.force or not one.is_current:
                text = f"{one.call.out_dir}: is forced" if one.is_current else str(one)
                print(f"Stage {one.call.stage}, {Path(one.call.words[0]).name}, {text}")
    survey.refuse_stale_earlier_stages(findings, args.stage, args.stop_stage)
    for call, version in (
        survey.kept_models(planned, places) if args.warn and not args.force else ()
    ):
        log.warning(
            "%s: postkws %s trained it with other code, and it is kept; --stage %d --force true "
            "trains it again",
            *(call.out_dir, version, call.stage),
        )
    if args.dry_run:
        return
    places.save()
    before_report = [one for one in findings if one.call.stage < 11]
    if args.force or any(not one.is_current and not one.is_new for one in before_report):
        copying.withdraw_report(args.exp_dir)
    fields = ["current " + "\x1f".join(one.call.words) for one in before_report if one.is_current]
    fields += ["all hold"] * all(one.is_current for one in before_report)
    fields += [f"true {name}" for name in still_true(args.other_calls, places)]
    args.answers.write_bytes(b"".join(os.fsencode(field) + b"\0" for field in fields))
    digests.save_cache(places.exp / calls.HASH_CACHE)


def still_true(listed: Path, places: Places) -> list[str]:
    """Name the systems whose scores in every set are those that their calls would give."""
    scores = [
        one
        for one in survey.survey(survey.parse_calls(listed.read_bytes()), places)
        if one.call.words[0] == "steps/score.py"
    ]
    stale = {one.call.out_dir.name for one in scores if not one.is_current}
    return list(dict.fromkeys(n for one in scores if (n := one.call.out_dir.name) not in stale))


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument("action", choices=("survey", "copy", "prepare"))
    for name in ("calls", "other-calls", "answers", "traces"):
        parser.add_argument(f"--{name}", type=Path, help="a file or folder of run.sh's")
    for name in ("stage", "stop-stage"):
        parser.add_argument(f"--{name}", type=cli.whole_number, help="as run.sh's")
    for name in ("force", "dry-run", "warn"):
        parser.add_argument(f"--{name}", type=cli.boolean, default="false", help="or not")
    parser.add_argument("--source", help="the name of the experiment to copy")
    for name in ("data_dir", "exp_dir"):
        parser.add_argument(name, type=Path)
    args = parser.parse_args()
    places = Places.of_run(args.data_dir, args.exp_dir)
    if args.action == "survey":
        run_survey(args, places)
    elif args.action == "copy":
        roots = args.data_dir.parent, args.exp_dir.parent
        copying.start_from(Places.of_run(*(root / args.source for root in roots)), places)
    elif args.traces:
        (call,) = survey.parse_calls(args.calls.read_bytes())
        preparation.record(call.words, args.traces, places)
    else:
        preparation.forget(places)


if __name__ == "__main__":
    console.run(main)
