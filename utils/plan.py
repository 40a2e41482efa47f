#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Print all that must be made for some systems, in order, one name a line.

With --records, each line is instead a family of run.sh, and the arguments for its function.

Example: utils/plan.py "sdtw_bin_sto sdtw_avg_lin"
"""

import json

from postkws import cli
from postkws.acoustic.front_ends import choose_front_end
from postkws.systems import PAPER_MIN_SCORE, check_evidence, parts_of, plan, resumable


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument("--records", type=cli.boolean, default="false", help="as run.sh reads them")
    parser.add_argument("--evidence", default="", help="systems that best weighs too")
    parser.add_argument("--front-end", default="auto", help="whose training is a record too")
    parser.add_argument("--tied-states", type=cli.whole_number, default=0, help="of the front end")
    parser.add_argument("--exp-dir", type=cli.optional_path, help="whose front end auto keeps")
    parser.add_argument("--stage", type=cli.whole_number, default=0, help="the first one to run")
    parser.add_argument("--resumed-set", type=cli.optional_path, help="leave out what it predates")
    parser.add_argument(
        "--paper-min-score", type=cli.finite_float, default=PAPER_MIN_SCORE, help="the setting"
    )
    parser.add_argument("systems")
    args = parser.parse_args()
    systems, evidence = args.systems.split(), args.evidence.split()
    check_evidence(evidence)
    if args.resumed_set:
        systems = list(resumable(systems, args.resumed_set, args.stage))
    if not args.records:
        print("\n".join(plan(systems + evidence)))
        return
    row = choose_front_end(args.front_end, args.exp_dir, args.tied_states > 0)
    for part in parts_of(systems + evidence):
        # A recipe that postkws 0.1 laid out lacks this setting, so it is put in here.
        print(part.family, part.arguments.replace("$paper_min_score", str(args.paper_min_score)))
    print("front_end", row.name, json.dumps(row.has_own_states), json.dumps(row.takes_audio))
    print("training", "base", row.training)  # its packages, as the shell of older recipes expects
    print("reported", *systems)


if __name__ == "__main__":
    cli.run(main)
