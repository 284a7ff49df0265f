"""`new`, `check` and `list`."""

import functools
import inspect
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import pydantic

from controllers import SHIPPED
from harness._commands.regress.finding import is_base
from harness._common.errors import InputError
from harness._common.outputs import choose, write_text
from harness._common.registry import DEFAULT_PLANT
from harness._common.text import not_among, read_toml
from harness._common.units import shown
from harness._common.validation import by_kind
from harness._execute.controller.loading import check_fits
from harness._fmu.fmi.archive import read_description
from harness._fmu.fmi.stepping import check_step
from harness._judge.kpis.catalogue import catalogue_of
from harness._read.plant.format import Description
from harness._read.scenario import faults
from harness._read.scenario.model import Scenario
from harness._read.scenario.plugins import Sources, load_plugins
from harness._read.scenario.reading import UNNAMED, Given, load_scenario, locate, shipped_scenarios
from harness._read.scenario.signals import diagnosis_columns, plant_columns

TOPICS = ("scenarios", "faults", "signals", "parameters", "controllers", "kpis")


def new(name: str | Path, *, force: bool = False) -> Path:
    """Write a commented scenario to start from, and return its path."""
    path = Path(name if str(name).endswith(".toml") else f"{name}.toml")
    starter = Path(__file__).with_name("starter.toml").read_text("utf-8")
    return write_text(choose(path, path, force), starter)


def check(
    scenario: Given,
    *,
    set: Mapping[str, Any] | None = None,  # noqa: A002 (named like the option)
    fmu: str | Path | None = None,
    plugins: Sources = (),
) -> dict[str, Any]:
    """Validate a scenario without running any code but its `plugins`, and return it resolved, in SI units.

    A plant description is taken as a scenario of one step on it. The sizes of a rack are among the
    `parameters`, and what it cannot do at its design point comes as a warning.
    """
    loaded = checked(scenario, set, fmu, plugins)
    for caution in loaded.plant_model.design.cautions:
        warnings.warn(f"{loaded.plant_model.name}: {caution}", stacklevel=2)
    return loaded.resolved()


def checked(
    scenario: Given, changes: Mapping[str, Any] | None, fmu: str | Path | None, plugins: Sources
) -> Scenario:
    load = functools.partial(load_scenario, fmu=fmu, plugins=plugins, dry=True)
    file = None if isinstance(scenario, Mapping) else locate(scenario)
    if file and _is_description(file):
        if changes:
            raise InputError(f"{file}: is a plant description, and --set changes only a scenario")
        loaded = _one_step_on(file, fmu, plugins)
    elif file and is_base(file):  # its heirs bring the duration, and may bring the faults
        loaded = load(file, {"duration": 1, **(changes or {})}, with_faults=False)
    else:
        loaded = load(scenario, changes)
    if given := loaded.plant_model.fmu:
        check_step(given, read_description(given), loaded.step, "step")
    described = loaded.plant_model.description
    for controller in loaded.controller_names:
        try:
            check_fits(controller, described.offered)
        except InputError as error:
            raise InputError(f"{loaded.file}: controllers: {error}") from None
    return loaded


def _one_step_on(plant: str | Path, fmu: str | Path | None, plugins: Sources) -> Scenario:
    try:
        return load_scenario({"duration": 1, "plant": plant}, fmu=fmu, plugins=plugins, dry=True)
    except InputError as error:
        raise InputError(str(error).removeprefix(f"{UNNAMED}: plant: ")) from None


def _is_description(file: Path) -> bool:
    written = read_toml(file)
    own_keys = written.keys() & Description.model_fields.keys() - Scenario.model_fields.keys()
    is_marked = bool(own_keys) or file.name.endswith(".plant.toml")
    return is_marked and not written.keys() & {"duration", "plant"}


def schema(*, plugins: Sources = ()) -> dict[str, Any]:
    """The JSON Schema of a scenario, for editors."""
    model = Scenario
    if own := list(load_plugins(plugins).faults.values()):
        kinds = list[Annotated[Any, by_kind("fault", faults.all_kinds() + own)]]
        model = pydantic.create_model("Scenario", __base__=Scenario, faults=(kinds, []))
    generated = model.model_json_schema()
    generated.pop("required")  # with `extends`, any key may come from another file
    return {"$schema": "https://json-schema.org/draft/2020-12/schema"} | generated


def summary_of(documented: object) -> str:
    return " ".join((inspect.getdoc(documented) or "").partition("\n\n")[0].split())


def catalogue(
    topic: str | None = None, *, plant: str = DEFAULT_PLANT, plugins: Sources = ()
) -> dict[str, list[dict[str, str]]]:
    """What exists, by topic: scenarios, faults, signals, parameters, controllers and KPIs."""
    if topic is not None and topic.lower() not in TOPICS:
        raise InputError(not_among("topic", topic, TOPICS))
    scenario = _one_step_on(plant, None, plugins)
    model = scenario.plant_model
    offered = set(model.description.offered)
    fitting = [cls for cls in SHIPPED.values() if offered.issuperset(getattr(cls, "reads", ()))]
    signals = plant_columns(model) + [c for cls in fitting for c in diagnosis_columns(cls)]
    kpis = catalogue_of(scenario.resolved())
    numbers = {n: x for n, x in scenario.parameters.items() if not isinstance(x, str)}
    everything = {
        "scenarios": [
            {"name": name, "description": read_toml(file).get("description", "")}
            for name, file in shipped_scenarios().items()
        ],
        "faults": [
            {
                "name": kind.kind_name(),
                "acts on": ", ".join(kind.targets(model))
                if kind.acts_on == "plant"
                else f"{kind.acts_on}s",
                "keys": ", ".join(kind.own_keys()),
                "description": summary_of(kind),
            }
            for kind in (*faults.all_kinds(), *scenario.context.plugins.faults.values())
            if kind.targets(model)
        ],
        "signals": [
            {"name": path, "unit": unit, "description": description}
            for path, unit, description, *_ in dict.fromkeys(signals)
        ],
        "parameters": [
            {
                "name": name,
                "default": shown(numbers.get(name, v.start), v.unit),
                "description": v.description,
            }
            for name, v in model.variables.items()
            if v.settable and not (model.is_shipped and "," in name)  # a matrix holds data sheets
        ],
        "controllers": [
            {"name": name, "description": summary_of(cls)} for name, cls in SHIPPED.items()
        ],
        "kpis": [
            {"name": n, "unit": k.unit, "description": k.description} for n, k in kpis.items()
        ],
    }
    return {topic.lower(): everything[topic.lower()]} if topic else everything
