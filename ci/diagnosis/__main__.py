"""Trials of `handling`'s diagnosis."""

import argparse
import datetime
import sys
from pathlib import Path

from ci import markdown
from ci.diagnosis import ablation, signatures, threshold
from ci.diagnosis.campaign import GROUPS, HOURS, PLANTS, Campaign, has_regressed, summary


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m ci.diagnosis", description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True)
    today = int(f"{datetime.datetime.now(datetime.UTC):%Y%m%d}")
    for name, about in (("campaign", "score random cases"), ("threshold", "derive the threshold")):
        command = commands.add_parser(name, help=about)
        command.add_argument("out", type=Path, help="keeps each case's scenario and its results")
        command.add_argument("--seed", type=int, default=today, help="by default, the date")
        command.add_argument("--racks", type=int, default=40)
        command.add_argument("--jobs", type=int, help="by default, one for each core")
    campaign = commands.choices["campaign"]
    campaign.add_argument("--plants", nargs="+", default=PLANTS, choices=[*PLANTS, "booster"])
    campaign.add_argument("--groups", nargs="+", default=GROUPS, choices=list(HOURS))
    tables = {"signatures": signatures.table, "ablation": ablation.table}
    for name in tables:
        command = commands.add_parser(name, help=f"the manual's table of {name}")
        command.add_argument("pages", type=Path, nargs="*", help="to write it into")
    options = parser.parse_args()
    if options.command == "campaign":
        drawn = Campaign(options.out, options.seed, options.plants, options.groups)
        print(summary(cases := drawn.run(options.racks, options.jobs)))
        return has_regressed(cases)
    if options.command == "threshold":
        print(threshold.derive(options.out, options.seed, options.racks, options.jobs))
    else:
        print(table := tables[options.command]())
        for page in options.pages:
            markdown.replace_marked(
                page, f"<!-- python -m ci.diagnosis {options.command} -->", table
            )
    return 0


if __name__ == "__main__":
    sys.exit(main())
