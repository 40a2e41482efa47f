"""The table in which studies compare some scored hit lists."""

from postkws.report.contents import SetResults
from postkws.report.tables import Cell, Table, percent


def summary_table(results: SetResults, has_share_of_first: bool) -> Table:
    """Tabulate ATWV with two plain shares, which count only the keywords that occur."""
    header = ["Hits", "ATWV", "MTWV", "OOV MTWV", "Found (%)", "Right (%)"]
    first = next(iter(results.values()))["all"]["atwv"]
    rows: list[list[Cell]] = []
    for name, result in results.items():
        one = result["all"]
        totals = one["n_targets"], one["n_correct"] + one["n_false_alarms"]
        shares = [percent(one["n_correct"] / max(1, total)) for total in totals]
        if has_share_of_first:
            shares.append(percent((one["atwv"] or 0) / first) if first else "NA")
        rows.append([name, one["atwv"], one["mtwv"], result["oov"]["mtwv"], *shares])
    return Table("summary", "", header + ["ATWV kept (%)"] * has_share_of_first, rows)
