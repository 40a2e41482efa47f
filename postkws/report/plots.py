"""The report's figures."""

import io
from collections.abc import Mapping
from statistics import NormalDist
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from postkws.errors import InputError
from postkws.report.glossary import readable_name
from postkws.report.tables import Table

_STYLE: Any = {
    "font.size": 9,
    "pdf.fonttype": 42,  # publishers refuse the Type 3 fonts that are the default
    "svg.fonttype": "none",
    "svg.hashsalt": "postkws",
    "axes.spines.top": False,
    "axes.spines.right": False,
}
_LEGEND_ROW_INCHES = 0.17
_probit = np.vectorize(lambda p: NormalDist().inv_cdf(min(max(p, 1e-9), 1 - 1e-9)), otypes=[float])


def draw_plots(
    metrics: Mapping[str, Mapping[str, Any]], by_length: Table
) -> dict[str, tuple[str, bytes]]:
    """Return each figure as inline SVG and as PDF, for the given systems' metrics."""
    with matplotlib.rc_context(_STYLE):
        figures = {"det": _det(metrics, "all")}
        for subset in ("iv", "oov"):
            if all(one.get(f"det_{subset}", {}).get("twv") for one in metrics.values()):
                figures[f"det_{subset}"] = _det(metrics, subset)
        figures |= {"twv": _twv(metrics), "length": _by_length(by_length)}
        return {name: (_svg(figure), _pdf(figure)) for name, figure in figures.items()}


def det_pdf(metrics: Mapping[str, Mapping[str, Any]], subset: str = "all") -> bytes:
    """Draw the DET curve in each system's metrics, for ``all``, ``iv`` or ``oov`` keywords."""
    with matplotlib.rc_context(_STYLE):
        return _pdf(_det(metrics, subset))


def sweep_pdf(table: Table) -> bytes:
    """Draw each system's MTWV in each set, from ``comparisons.sweep_table``."""
    with matplotlib.rc_context(_STYLE):
        figure, axes = _axes(table.title, "", "MTWV")
        for number, system in enumerate(dict.fromkeys(str(row[0]) for row in table.rows)):
            rows = [row for row in table.rows if row[0] == system]
            for name, style in (("dev", "o-"), ("eval", "s--")):
                if f"{name} MTWV" in table.header:
                    heights = [row[table.header.index(f"{name} MTWV")] for row in rows]
                    label = f"{readable_name(system)}, {name}"
                    axes.plot([row[1] for row in rows], heights, style, c=f"C{number}", label=label)
        axes.tick_params(axis="x", labelrotation=25, labelsize=7)
        _legend_below(figure)
        return _pdf(figure)


def roc_pdf(curves: Mapping[str, Mapping[str, list[float]]]) -> bytes:
    """Draw curves from ``Tradeoff.roc``."""
    with matplotlib.rc_context(_STYLE):
        figure, axes = _axes("ROC", "False alarms per keyword and hour", "Detection rate (%)")
        for name, curve in curves.items():
            axes.plot(curve["false_alarms"], 100 * np.array(curve["found"]), label=name)
        axes.set(xlim=(0, 10), ylim=(0, 100))
        axes.legend(frameon=False, fontsize=8, loc="lower right")
        return _pdf(figure)


def _axes(title: str, x_label: str, y_label: str) -> tuple[Figure, Any]:
    figure = Figure(figsize=(4.2, 3.3), layout="constrained")
    axes = figure.add_subplot(title=title, xlabel=x_label, ylabel=y_label)
    axes.grid(alpha=0.25)
    axes.set_axisbelow(True)
    return figure, axes


def _legend_below(figure: Figure) -> None:
    """Outside the axes it can hide no curve. The figure grows by as much."""
    num_rows = (len(figure.axes[0].lines) + 1) // 2
    figure.set_figheight(figure.get_figheight() + _LEGEND_ROW_INCHES * num_rows)
    figure.legend(frameon=False, fontsize=7, loc="outside lower center", ncols=2)


def _det(metrics: Mapping[str, Mapping[str, Any]], subset: str) -> Figure:
    title = "Detection error trade-off" + (
        "" if subset == "all" else f", {subset.upper()} keywords"
    )
    figure, axes = _axes(title, "False alarm probability (%)", "Miss probability (%)")
    for system, one in metrics.items():
        if not (curve := one.get("det" if subset == "all" else f"det_{subset}")):
            raise InputError(f"{system}: was scored by an earlier postkws; run stage 10 again")
        rates = _probit(curve["p_false_alarm"]), _probit(curve["p_miss"])
        axes.plot(*rates, label=readable_name(system))
    for axis, ticks in (
        (axes.xaxis, (0.0003, 0.003, 0.03, 0.3, 3)),
        (axes.yaxis, (2, 5, 10, 20, 40, 60, 80, 95)),
    ):
        axis.set_ticks(_probit(np.array(ticks) / 100), [f"{tick:g}" for tick in ticks])
    axes.set(xlim=_probit([2e-6, 0.05]), ylim=_probit([0.02, 0.97]))
    _legend_below(figure)
    return figure


def _twv(metrics: Mapping[str, Mapping[str, Any]]) -> Figure:
    figure, axes = _axes("TWV against threshold", "Threshold", "Term-weighted value")
    for system, one in metrics.items():
        axes.plot(one["det"]["threshold"], one["det"]["twv"], label=readable_name(system))
    axes.set(xlim=(0, 1), ylim=(0, 1))
    _legend_below(figure)
    return figure


def _by_length(table: Table) -> Figure:
    figure, axes = _axes(
        table.title, f"{table.header[0]} (over each bar, its number of keywords)", "ATWV"
    )
    places = np.arange(len(table.rows))
    for label, column, shift, colour in (("IV", 2, -0.2, "#555"), ("OOV", 4, 0.2, "#e0a030")):
        heights = [row[column] or 0 for row in table.rows]
        bars = axes.bar(places + shift, heights, 0.4, label=label, color=colour)
        axes.bar_label(bars, [row[column - 1] for row in table.rows], fontsize=7)
    axes.set_xticks(places, [row[0] for row in table.rows])
    axes.set_ylim(top=1.25)  # the legend stands above the highest bar that there can be
    axes.set_yticks([tick for tick in axes.get_yticks() if axes.get_ylim()[0] <= tick <= 1])
    axes.legend(frameon=False, fontsize=8, loc="upper left", ncols=2, borderaxespad=0)
    return figure


def _svg(figure: Figure) -> str:
    text = _saved(figure, "svg", "Date").decode()
    return text[text.index("<svg") :]


def _pdf(figure: Figure) -> bytes:
    return _saved(figure, "pdf", "CreationDate")


def _saved(figure: Figure, kind: str, date_field: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, metadata={date_field: None})  # undated, so reruns match
    return buffer.getvalue()
