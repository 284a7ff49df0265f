"""`search`."""

import dataclasses
import json
import sys
from typing import Annotated, Any

import typer

import harness
from harness._cli import app as option
from harness._cli.app import app
from harness._cli.terminal import (
    print_json,
    print_table,
    printable,
    progress_bar,
    say,
    verdict_line,
)


@app.command()
def search(
    file: Annotated[
        str, typer.Argument(metavar="CAMPAIGN", help="A campaign file, or a shipped name.")
    ],
    budget: Annotated[
        int, typer.Option(metavar="RUNS", help="The most runs, shrinking included.")
    ] = 200,
    controllers: option.OwnControllers = None,
    subject: option.Subject = None,
    fmu: option.Fmu = None,
    plugins: option.Plugins = None,
    strict: option.Strict = False,
    seed: Annotated[
        int | None, typer.Option(metavar="N", help="In place of the campaign's sample_seed.")
    ] = None,
    keep_going: Annotated[
        bool, typer.Option("--keep-going", help="Go on to the other expectations after a find.")
    ] = False,
    jobs: option.Jobs = None,
    out: option.OutFolder = None,
    force: option.Afresh = False,
    timeout: option.Timeout = None,
    json: option.Json = False,
) -> None:
    """Find a case in a campaign's ranges that breaks an expectation."""
    option.start_worker()
    with progress_bar(file) as progress:
        result = harness.search(
            file,
            budget=budget,
            controllers=controllers or (),
            subject=subject,
            fmu=fmu,
            plugins=plugins or (),
            strict=strict,
            seed=seed,
            keep_going=keep_going,
            jobs=jobs,
            out=out,
            force=force,
            timeout=timeout,
            progress=progress,
            news=lambda line: print(printable(line), file=sys.stderr, flush=True),
        )
    if json:
        lists = {name: list(map(_plain, getattr(result, name))) for name in ("broken", "closest")}
        left_out = [verdict.as_json() for verdict in result.not_judged]
        print_json(vars(result) | lists | {"worst": result.worst, "not_judged": left_out})
    else:
        _show(result)
    is_red = result.broken or any(verdict.is_red for verdict in result.not_judged)
    raise typer.Exit(1 if is_red else 3 if result.failed else 0)


def _plain(entry: Any) -> dict[str, Any]:
    return dataclasses.asdict(entry) | {"verdict": entry.verdict.as_json()}


def _show(result: "harness.SearchResult") -> None:
    rows = [
        [c.controller, c.verdict.claim, c.tested, c.verdict.found, c.verdict.shown_margin]
        for c in result.closest
    ]
    print_table(["Controller", "Expected", "Cases that tested it", "Closest", "Margin"], rows)
    reused = f", of which {result.reused} were already finished" * bool(result.reused)
    say(f"{result.cases} cases and {result.runs} runs{reused}: {result.folder / 'report.html'}")
    for verdict in result.not_judged:
        say(verdict_line(verdict, with_controller=True))
    if result.invalid:
        say(f"{len(result.invalid)} more were no valid scenario, such as {result.invalid[0]}")
    if result.failed:
        say(f"{len(result.failed)} runs failed, such as {result.folder / 'failed.toml'}:")
        say(f"  {result.failed[0]}")
    for each in result.broken:
        say(f"\nBroken after {each.found_after} runs: {each.verdict.claim}")
        say(f"  {each.command}\n  finds: {each.verdict.found}")
        if not each.is_shrunk:
            say("  The budget ran out while shrinking it. A higher --budget goes on from here.")
    if not result.broken and result.closest:
        say("\nNo expectation was broken. That is no proof that none can be.")
        say(f"The closest case is {result.folder / 'closest.toml'}:")
        for key, value in result.closest[0].values.items():
            say(f"  {key} = {json.dumps(value, ensure_ascii=False, default=str)}")
