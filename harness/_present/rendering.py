"""Filling the page templates. Every value is escaped, in HTML and inside Plotly's own markup."""

import base64
import html
import importlib.util
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from harness._common.moments import duration, moment
from harness._common.units import conversion, number_and_unit, si_unit

Figure = dict[str, Any]

COLOURS = ("#d55e00", "#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7a5195", "#444444")
GREY, LIGHT, INK = "#8a9099", "#c9ced6", "#1c2430"
_EXACT_IN_SINGLE_PRECISION = 2**24  # larger times would lose whole seconds

_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def _packed(value: Any) -> Any:
    """Plotly reads arrays in base64, at a quarter of the size of decimal text."""
    if not isinstance(value, np.ndarray):
        return float(value)
    dtype = "f8" if np.any(np.abs(value) > _EXACT_IN_SINGLE_PRECISION) else "f4"
    return {"dtype": dtype, "bdata": base64.b64encode(value.astype(f"<{dtype}").tobytes()).decode()}


_TEMPLATES.policies["json.dumps_kwargs"] = {"default": _packed, "separators": (",", ":")}
_TEMPLATES.filters |= {"moment": moment, "duration": duration}


def render(template: str, **values: Any) -> str:
    # Found without importing Plotly, which would take longer than the rest of the report.
    package = importlib.util.find_spec("plotly")
    assert package and package.origin
    script = Path(package.origin).parent / "package_data" / "plotly.min.js"
    return _TEMPLATES.get_template(template).render(plotly=script.read_text("utf-8"), **values)


def plain(text: object) -> str:
    """Text that Plotly shows as it is."""
    return html.escape(str(text), quote=False)


def on_one_scale(values: list[Any]) -> tuple[list[float], str] | None:
    """Quantities as numbers in the unit of the first, and that unit; None unless all are alike."""
    try:
        pairs = [number_and_unit(value) for value in values]
        unit = next((written for _, written in pairs if written), "")
        if all(written == unit for _, written in pairs):
            return [number for number, _ in pairs], unit.replace("degC", "°C")
        si, factor, _ = si_unit(unit)
        if any(si_unit(written)[2] for _, written in pairs):
            return None  # "5 K" beside "5 degC" may be a level or a difference
        numbers = [n * conversion(written or si, si)[0] / factor for n, written in pairs]
    except (TypeError, ValueError):
        return None
    return numbers, unit


def line(x: Any, y: Any, name: str, colour: str, **more: Any) -> Figure:
    style = {"color": colour, "width": more.pop("width", 1.4), "dash": more.pop("dash", "solid")}
    x, y = np.asarray(x, float), np.asarray(y, float)
    return {
        "type": "scatter",
        "mode": "lines",
        "x": x,
        "y": y,
        "name": plain(name),
        "line": style,
    } | more


def axis(title: str = "", **more: Any) -> dict[str, Any]:
    style = {"gridcolor": "#eceef1", "zeroline": False, "linecolor": LIGHT, "showline": True}
    return style | {"title": {"text": plain(title)}, "automargin": True} | more


def time_axis(**more: Any) -> dict[str, Any]:
    """An x axis for times in seconds. The page writes its ticks and hover labels as moments."""
    return axis("Time, h:min:s", showsMoments=True) | more


def layout(height: int, **more: Any) -> dict[str, Any]:
    return {
        "height": height,
        "margin": {"l": 70, "r": 20, "t": 30, "b": 50},
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
    } | more


def chart(traces: list[Figure], x: str, y: str, height: int = 400, **more: Any) -> Figure:
    """One plot, with its legend below."""
    legend = {"orientation": "h", "y": -0.22, "yanchor": "top"}
    settings = {"xaxis": axis(x), "yaxis": axis(y), "legend": legend, "showlegend": True}
    return {"data": traces, "layout": layout(height, **settings | more)}


def time_chart(traces: list[Figure], y: str, height: int = 400, **more: Any) -> Figure:
    """One plot against time in seconds."""
    return chart(traces, "", y, height, **{"xaxis": time_axis(), "hovermode": "x"} | more)
