"""A finished run, as the Python API hands it out."""

from typing import TYPE_CHECKING

from harness._kpis.run import Run

if TYPE_CHECKING:
    import pandas
    import plotly.graph_objects


class Result(Run):
    """A run, read from its HDF5 file on demand. `result["p_gc"]` is a signal in SI units.

    A bare name is looked up under `true`, `command` and `diagnosis`; write `measured/p_gc` for
    the reading.
    """

    def plot(self, *signals: str) -> "plotly.graph_objects.Figure":
        """The report's plots, or the signals named, on one time axis."""
        from harness._report.timelines import figure

        return figure([self], list(signals))

    def to_pandas(self) -> "pandas.DataFrame":
        """Every signal, by time. An array gets a column for each element."""
        import pandas

        columns = {}
        for path in self.signals[1:]:
            values = self[path]
            numbered = (
                {f"{path}[{i}]": v for i, v in enumerate(values.T, 1)} if values.ndim > 1 else {}
            )
            columns.update(numbered or {path: values})
        return pandas.DataFrame(columns, index=pandas.Index(self.time, name="time"))
