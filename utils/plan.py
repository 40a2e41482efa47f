#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Print all that must be made for some systems, in order, one name a line.

With --records, each line is instead a family of run.sh, and the arguments for its function.

Example: utils/plan.py "sdtw_bin_sto sdtw_avg_lin"
"""

import json

from postkws import cli
from postkws.acoustic.front_ends import choose_front_end
from postkws.systems import Additions, Catalogue, check_evidence


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument("--records", type=cli.boolean, default="false", help="as run.sh reads them")
    parser.add_argument("--evidence", default="", help="systems that best weighs too")
    parser.add_argument("--front-end", default="auto", help="whose training is a record too")
    parser.add_argument("--tied-states", type=cli.whole_number, default=0, help="of the front end")
    parser.add_argument("--exp-dir", type=cli.optional_path, help="whose front end auto keeps")
    parser.add_argument("--methods", type=cli.optional_path, help="the user's file of them")
    parser.add_argument("--hit-lists", default="", help="the setting SET_hit_lists")
    parser.add_argument("--fusions", default="", help="the setting")
    parser.add_argument("systems")
    args, unknown = parser.parse_known_args()
    if unknown:
        parser.error(
            f"{unknown[0]} is no option; if an earlier postkws laid out this recipe, run "
            "'postkws init --upgrade .' here"
        )
    systems, evidence = list(dict.fromkeys(args.systems.split())), args.evidence.split()
    check_evidence(evidence)
    catalogue = Catalogue(Additions.of_settings(args.methods, args.hit_lists, args.fusions))
    parts = catalogue.parts_of(systems + evidence)
    if not args.records:
        print("\n".join(part.name for part in parts))
        return
    row = choose_front_end(args.front_end, args.exp_dir, args.tied_states > 0)
    for part in parts:
        print(part.family, part.arguments)
    print("front_end", row.name, json.dumps(row.has_own_states), json.dumps(row.takes_audio))
    print("training", row.training)
    print("systems", *systems)
    scored = args.exp_dir.glob("*/*/metrics.info.json") if args.exp_dir else ()
    others = {path.parent.name for path in scored} - set(systems)
    print("other", *sorted(name for name in others if name in catalogue))


if __name__ == "__main__":
    cli.run(main)
