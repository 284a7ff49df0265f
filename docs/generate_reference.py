"""Write reference/keys.md and scenario.schema.json from the code that validates. Run `make docs`."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import harness
from ci import markdown
from harness._commands.campaign.model import Campaign
from harness._commands.replay.map import Map
from harness._common.units import shown
from harness._execute.controller.fmu_controller import ControllerMap
from harness._execute.controller.modbus.register_map import RegisterMap
from harness._read.plant.description import Description
from harness._read.scenario import ambient, faults

Schema = dict[str, Any]
Row = dict[str, str]

MOST_IN_A_CELL = 4  # keys of a kind; one with more gets a table

INTRODUCTION = """# Keys

<!-- `make docs` writes this page from the code. -->

Every key of every file, and every signal, parameter and KPI. `coldloop list` prints the catalogues,
and `coldloop schema` the [JSON Schema](../scenario.schema.json). A bare number is in the unit shown;
ΔK is a temperature difference.
"""


def table(rows: Iterable[Mapping[str, str]]) -> str:
    rows = list(rows)
    lines = [[f"`{name}`", *rest] for name, *rest in (row.values() for row in rows)]
    return markdown.table([key.capitalize() for key in rows[0]], lines) + "\n"


def _plain(key: Schema) -> Schema:
    """An optional key, as if it were not."""
    choices = [each for each in key.get("anyOf", []) if each.get("type") != "null"]
    return choices[0] | key if len(choices) == 1 else key


def _inner_table(key: Schema, definitions: Schema) -> tuple[str, Schema] | None:
    """The table that a key holds, or holds many of, with what stands for one in a path."""
    named = key.get("additionalProperties")
    for suffix, inner in (("", key), (".N", key.get("items")), (".NAME", named)):
        if isinstance(inner, dict) and "$ref" in inner:
            return suffix, definitions[inner["$ref"].rpartition("/")[2]]
    return None


def _default(key: Schema) -> str:
    default = key.get("default")
    if default in (None, "", [], {}):
        return ""
    if key.get("unit", "of the signal") == "of the signal":
        return f"`{json.dumps(default)}`"
    return shown(default, key["unit"])


class Keys:
    """Lists keys as rows. A table that several keys hold is listed under the first of them only."""

    def __init__(self) -> None:
        self._first: dict[str, tuple[str, str]] = {}  # the section and path of each table's rows

    def of_file(self, section: str, schema: Schema) -> list[Row]:
        return list(self._rows(section, schema, schema.get("$defs", {})))

    def of_kinds(self, section: str, classes: Iterable[Any], definitions: Schema) -> str:
        """The keys that all kinds share, and then each kind with its own."""
        schemas = [definitions[cls.__name__] for cls in classes]
        shared = set.intersection(*(set(schema["properties"]) for schema in schemas))

        def rows(schema: Schema, names: set[str]) -> list[Row]:
            chosen = {name: key for name, key in schema["properties"].items() if name in names}
            return list(self._rows(section, schema | {"properties": chosen}, definitions))

        common = table(rows(schemas[0], shared - {"kind"}))
        kinds, long_ones = [], ""
        for schema in schemas:
            kind = schema["properties"]["kind"]["const"]
            own = rows(schema, schema["properties"].keys() - shared)
            cell = "<br>".join(map(_in_a_line, own))
            if len(own) > MOST_IN_A_CELL:
                cell = "See below"
                long_ones += f"\nThe keys of `{kind}`:\n\n{table(own)}"
            kinds.append({"kind": kind, "meaning": schema["description"], "its own keys": cell})
        return f"Every kind takes:\n\n{common}\n{table(kinds)}{long_ones}"

    def _rows(
        self, section: str, schema: Schema, definitions: Schema, above: str = ""
    ) -> Iterator[Row]:
        for name, described in schema["properties"].items():
            key = _plain(described)
            choices = ", ".join(f"`{choice}`" for choice in key.get("enum", []))
            row = {
                "key": above + name,
                "unit": key.get("unit", ""),
                "default": "required" if name in schema.get("required", []) else _default(key),
                "meaning": key.get("description", "") + (f" ({choices})" if choices else ""),
            }
            if not (inner := _inner_table(key, definitions)):
                yield row
                continue
            path, content = above + name + inner[0], inner[1]
            identity = json.dumps([content["properties"], content.get("required")])
            where, first = self._first.setdefault(identity, (section, path))
            is_loop = "maximum" in content["properties"]  # `_loops` needs each one's rows
            if (where, first) == (section, path) or is_loop:
                yield row
                yield from self._rows(section, content, definitions, f"{path}.")
            else:
                link = f" under [{where}](#{_anchor(where)})" * (where != section)
                yield row | {"meaning": f"{row['meaning'].rstrip('.')}. Keys as `{first}`{link}."}


def _in_a_line(row: Row) -> str:
    default = row["default"] and (
        row["default"] if row["default"] == "required" else f"default {row['default']}"
    )
    unit = {"1": "", "of the signal": "the target's unit"}.get(row["unit"], row["unit"])
    notes = ", ".join(filter(None, (unit, default)))
    return f"`{row['key']}`{f' ({notes})' * bool(notes)}: {row['meaning']}"


def _anchor(heading: str) -> str:
    return heading.lower().replace(" ", "-")


def _loops(rows: list[Row]) -> tuple[list[Row], list[Row]]:
    """The shipped PI loops share their keys, so they get a row each; and the other rows."""
    by_key = {row["key"]: row for row in rows}
    tuning = "gain", "integral_time", "filter_time", "maximum"
    names = [key.removesuffix(".maximum") for key in by_key if key.endswith(".maximum")]
    loops = [
        {"table": name, "loop": by_key[name]["meaning"]}
        | {f"`{key}`": by_key[f"{name}.{key}"]["default"] for key in tuning}
        for name in names
    ]
    return loops, [row for row in rows if not row["key"].startswith(tuple(names))]


def _catalogue(plant: str) -> dict[str, list[Row]]:
    """With one row for a true signal and its sensor, which have the same unit and description."""
    catalogue = harness.catalogue(plant=plant)
    signals = {row["name"]: row for row in catalogue["signals"]}
    for name, row in list(signals.items()):
        sensor = name.replace("true/", "measured/")
        if sensor != name and signals.get(sensor) == row | {"name": sensor}:
            del signals[sensor]
            row["description"] += " (also `measured/`)"
    return catalogue | {"signals": list(signals.values())}


def reference() -> str:
    schema, keys = harness.schema(), Keys()
    loops, scenario = _loops(keys.of_file("Scenario", schema))
    booster, evaporator, store = map(_catalogue, ("booster", "evaporator", "store"))

    def of_the_store(topic: str) -> str:
        """What it has in common with the booster is left out, and so is each cabinet but the first."""
        rows = [row for row in store[topic] if row not in booster[topic]]
        return table(row for row in rows if not re.search(r"er_[2-9]", row["name"]))

    own_signals = [row for row in evaporator["signals"] if row not in booster["signals"]]
    files: dict[str, Any] = {
        "Campaign": Campaign,
        "Plant description": Description,
        "Replay map": Map,
        "Controller map": ControllerMap,
        "Modbus map": RegisterMap,
    }
    sections = {
        "Scenario": "`format` and `duration` are required, here or in what it extends. `N` stands "
        f"for an entry of a list, from 0.\n\n{table(scenario)}\n{table(loops)}",
        "Ambient": keys.of_kinds("Ambient", ambient.KINDS, schema["$defs"]),
        "Faults": keys.of_kinds("Faults", faults.KINDS, schema["$defs"]),
        **{name: table(keys.of_file(name, cls.model_json_schema())) for name, cls in files.items()},
        "KPIs": table(booster["kpis"]),
        "Controllers": table(booster["controllers"]),
        "Shipped scenarios": table(booster["scenarios"]),
        "Signals": f"{table(booster['signals'])}\nOf the evaporator unit:\n\n{table(own_signals)}"
        f"\nOf the store:\n\n{of_the_store('signals')}",
        "Parameters": f"{table(booster['parameters'])}\nOf the evaporator unit:\n\n"
        + table(evaporator["parameters"])
        + f"\nOf the store, where they differ from the booster's:\n\n{of_the_store('parameters')}",
    }
    contents = " · ".join(f"[{name}](#{_anchor(name)})" for name in sections)
    body = "".join(f"\n## {title}\n\n{text}" for title, text in sections.items())
    return f"{INTRODUCTION}\n{contents}\n{body}"


def generated() -> dict[str, str]:
    return {
        "reference/keys.md": reference(),
        "scenario.schema.json": json.dumps(harness.schema(), indent=1) + "\n",
    }


if __name__ == "__main__":
    for name, text in generated().items():
        (Path(__file__).parent / name).write_text(text, "utf-8")
