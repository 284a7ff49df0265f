"""Write reference.md and scenario.schema.json from the code that validates. Run `make docs`."""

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

INTRODUCTION = """# Reference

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


def keys(schema: Schema, definitions: Schema, above: str = "") -> Iterator[dict[str, str]]:
    for name, described in schema["properties"].items():
        key = _plain(described)
        inner = _inner_table(key, definitions)
        choices = ", ".join(f"`{choice}`" for choice in key.get("enum", []))
        yield {
            "key": above + name,
            "unit": key.get("unit", ""),
            "default": "required" if name in schema.get("required", []) else _default(key),
            "meaning": key.get("description", "") + (f" ({choices})" if choices else ""),
        }
        if inner:
            yield from keys(inner[1], definitions, f"{above}{name}{inner[0]}.")


def file_keys(model: Any, left_out: tuple[str, ...] = ()) -> list[dict[str, str]]:
    schema = model if isinstance(model, dict) else model.model_json_schema()
    return [
        row for row in keys(schema, schema.get("$defs", {})) if not row["key"].startswith(left_out)
    ]


def kinds(classes: Iterable[Any], definitions: Schema) -> str:
    """The keys that all kinds share, and then each kind's own."""
    schemas = [definitions[cls.__name__] for cls in classes]
    shared = set.intersection(*(set(schema["properties"]) for schema in schemas))
    common = [
        row
        for row in keys(schemas[0], definitions)
        if row["key"].partition(".")[0] in shared - {"kind"}
    ]
    text = f"Every kind takes:\n\n{table(common)}"
    for schema in schemas:
        text += (
            f'\n**`kind = "{schema["properties"]["kind"]["const"]}"`** {schema["description"]}\n'
        )
        if own := [
            row for row in keys(schema, definitions) if row["key"].partition(".")[0] not in shared
        ]:
            text += f"\n{table(own)}"
    return text


def _loops(rows: list[dict[str, str]]) -> tuple[list[dict[str, str]], list[dict[str, str]]]:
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


def reference() -> str:
    schema = harness.schema()
    loops, scenario = _loops(file_keys(schema))
    booster, evaporator = harness.catalogue(), harness.catalogue(plant="evaporator")
    store = harness.catalogue(plant="store")

    def of_the_store(topic: str) -> str:
        """What it has in common with the booster is left out, and so is each cabinet but the first."""
        rows = [row for row in store[topic] if row not in booster[topic]]
        return table(row for row in rows if not re.search(r"er_[2-9]", row["name"]))

    own_signals = [row for row in evaporator["signals"] if row not in booster["signals"]]
    as_in_scenarios = "control.", "analysis."
    sections = {
        "Scenario": "`format` and `duration` are required, here or in what it extends. `N` stands "
        f"for an entry of a list, from 0.\n\n{table(scenario)}\n{table(loops)}",
        "Ambient": kinds(ambient.KINDS, schema["$defs"]),
        "Faults": kinds(faults.KINDS, schema["$defs"]),
        "Campaign": table(file_keys(Campaign)),
        "Plant description": table(file_keys(Description)),
        "Replay map": table(file_keys(Map, as_in_scenarios)),
        "Controller map": table(file_keys(ControllerMap)),
        "Modbus map": table(file_keys(RegisterMap)),
        "KPIs": table(booster["kpis"]),
        "Controllers": table(booster["controllers"]),
        "Shipped scenarios": table(booster["scenarios"]),
        "Signals": f"{table(booster['signals'])}\nOf the evaporator unit:\n\n{table(own_signals)}"
        f"\nOf the store:\n\n{of_the_store('signals')}",
        "Parameters": f"{table(booster['parameters'])}\nOf the evaporator unit:\n\n"
        + table(evaporator["parameters"])
        + f"\nOf the store, where they differ from the booster's:\n\n{of_the_store('parameters')}",
    }
    contents = " · ".join(f"[{name}](#{name.lower().replace(' ', '-')})" for name in sections)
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
