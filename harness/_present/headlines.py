"""The top of a report: the verdict on all its runs, and a few figures in plain words."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from harness._common.moments import duration
from harness._common.registry import contributions
from harness._judge.run import Run, futility, log_of
from harness._present.diagnosis import counted, found_after
from harness._present.episodes import is_replay, time_span
from harness._present.summary import kpi_text, kpis_among, reported

MOST_HEADLINES = 5


class Headline(NamedTuple):
    title: str
    text_of: Callable[[Run], str | None]  # None where it does not apply to a run
    is_minor: bool = False  # shown only where there is room


class Banner(NamedTuple):
    style: str  # a class of `.verdict` in templates/base.html
    text: str


def banner(runs: list[Run]) -> Banner:
    if any(run.status != "complete" for run in runs):
        return Banner("fail", "Failed: a run did not reach its end")
    if any(map(futility, runs)):
        return Banner("fail", "Not passed: nothing could be tested")
    verdicts = [verdict for run in runs for verdict in run.verdicts]
    held, failed, unjudged = (
        sum(verdict.passed is state for verdict in verdicts) for state in (True, False, None)
    )
    total, rest = len(verdicts), f"; {unjudged} not judged" if unjudged else ""
    if failed:
        return Banner("fail", f"Failed: {failed} of {total} expectations do not hold{rest}")
    if not all(run.passed for run in runs):
        return Banner("fail", f"Not passed: {unjudged} of {total} expectations not judged")
    if unjudged:
        return Banner("unjudged", f"{held} of {total} expectations hold{rest}")
    if verdicts:
        return Banner("pass", f"Passed: {held} of {total} expectations hold")
    if all(map(is_replay, runs)):
        return _replay_banner(runs)
    return Banner("", "No expectation was checked")


def _replay_banner(runs: list[Run]) -> Banner:
    found: list[str] = []
    for run in runs:
        found += [f"a suspected fault in {finding['suspects'][0]}" for finding in run.findings]
        found += [counted(len(episodes), name) for name, episodes in reported(run).items()]
    if not (found := list(dict.fromkeys(found))):
        return Banner("", "The controller reported nothing")
    more = f"; and {len(found) - 4} more" if found[4:] else ""
    return Banner("unjudged", f"Found: {'; '.join(found[:4])}{more}")


def kpi(*names: str) -> Callable[[Run], str | None]:
    """The text of the first of these KPIs that a run has."""

    def text_of(run: Run) -> str | None:
        for name in names:
            if (value := run.kpis.get(name)) is not None:
                described = kpis_among([run])[name]
                is_duration = described.unit == "s" and name != "first_alarm"
                return duration(value) if is_duration else kpi_text(name, described, value)
        return None

    return text_of


def headlines(runs: list[Run]) -> dict[str, list[str]]:
    """Each title, with a text for each run."""
    found: dict[str, list[str]] = {}
    for headline in sorted(_candidates(runs), key=lambda headline: headline.is_minor):
        if len(found) < MOST_HEADLINES and any(texts := [headline.text_of(run) for run in runs]):
            found[headline.title] = [text or "–" for text in texts]
    return found


def _candidates(runs: list[Run]) -> Iterator[Headline]:
    yield Headline("Fault found after", found_after)
    # The last plant is the most specific: a store's cabinets come before its booster's figures.
    for plant_headlines in reversed(contributions("report", "headlines")):
        yield from plant_headlines(runs)
    catalogue = kpis_among(runs)
    for name in dict.fromkeys(n for run in runs for n in log_of(run).scenario.get("kpis", {})):
        yield Headline(catalogue[name].description.replace("`", ""), kpi(name), is_minor=True)
    yield Headline("False alarms", _false_alarms, is_minor=True)
    yield Headline("First alarm at", kpi("first_alarm"), is_minor=True)
    yield Headline("Length of the log", _length_of_log, is_minor=True)


def _false_alarms(run: Run) -> str | None:
    alarms, findings = run.kpis.get("false_alarms"), run.kpis.get("false_findings")
    if alarms is None and findings is None:
        return None
    text = f"{alarms or 0:.0f}"
    if findings:
        text += f", and {counted(round(findings), 'false finding')}"
    if seconds := run.kpis.get("false_alarm_time"):
        text += f"; {duration(seconds)} in alarm without a fault"
    return text


def _length_of_log(run: Run) -> str | None:
    begin, end = time_span(run)
    return duration(end - begin) if is_replay(run) and end > begin else None
