"""A finished run, as the Python API hands it out."""

from typing import TYPE_CHECKING

from harness._judge.run import Run, log_of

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
        from harness._present.timelines import figure

        return figure([self], list(signals))

    def to_pandas(self) -> "pandas.DataFrame":
        """Every signal, by time. An array gets a column for each element."""
        import pandas

        columns: dict[str, object] = {}
        for column in list(log_of(self).columns.values())[1:]:
            values = self[column.path].reshape(len(self.time), column.width or 1)
            columns.update(zip(column.elements, values.T, strict=True))
        return pandas.DataFrame(columns, index=pandas.Index(self.time, name="time"))
