"""What the terminal and the page both say of a set of runs."""

from harness._kpis.catalogue import KPIS
from harness._runs.result import Result
from harness._units import shown

_SHARES = ("cop_loss", "cop_recovered")
_DETAILS = (
    "cop_run",
    "cooling",
    "latches",
    "peak_decision",
    "healthy_time",
    "charge_error",
    "energy_error",
)
_ONLY_IF_ANY = ("standing_alarm", "false_alarm_time", "false_latches", "cut_outs", "charge_lost")


def kpi_text(name: str, value: float | None) -> str:
    if name in _SHARES and value is not None:
        return f"{round(100 * value, 1) + 0.0:.1f} %"
    return shown(value, KPIS[name].unit)


def kpi_rows(results: list[Result], *, details: bool) -> dict[str, list[str]]:
    """Each KPI that some run has, as text for each run."""
    rows = {}
    for name in KPIS:
        values = [result.kpis[name] for result in results]
        minor = name in _DETAILS or (name in _ONLY_IF_ANY and not any(values))
        if name == "first_alarm":
            minor = any(result.kpis["detection_delay"] is not None for result in results)
        if any(value is not None for value in values) and (details or not minor):
            rows[name] = [kpi_text(name, value) for value in values]
    return rows


def outcome(result: Result) -> str:
    """The run in one sentence."""
    if result.status != "complete":
        return f"{result.status} {result.attributes.get('message', 'before its end')}"
    kpis, parts = result.kpis, []
    if kpis["gas_loop_time"] is not None:
        looping = kpis["gas_loop_time"]
        parts.append(f"in a gas loop for {shown(looping, 's')}" if looping else "no gas loop")
    if kpis["cop"] is not None:
        loss = kpis["cop_loss"]
        against = (
            ""
            if loss is None
            else f", {abs(loss):.1%} {'below' if loss > 0 else 'above'} the fault-free run"
        )
        parts.append(f"COP {kpis['cop']:.3f}{against.replace('%', ' %')}")
    if kpis["standing_alarm"]:
        parts.append("in alarm already when the fault began")
    if kpis["first_alarm"] is not None and kpis["detection_delay"] is None:
        parts.append(f"first alarm at {shown(kpis['first_alarm'], 's')}")
    if kpis["latch_delay"] is not None:
        parts.append(f"acted after {shown(kpis['latch_delay'], 's')}")
    if kpis["energy_lost"] is not None:
        parts.append(f"the fault cost {shown(kpis['energy_lost'], 'J')}")
    return "; ".join(parts) or "complete"
