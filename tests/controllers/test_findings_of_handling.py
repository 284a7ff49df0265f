"""What `handling` names, what it does about it, and what it makes of logs."""

import math

import numpy as np
import pytest

import coldloop
from controllers import Handling, Settings
from controllers.monitors import RackMonitor

START = 2500
NO_LEVEL = {"sensors.level_rec": False}
STORE = 'format = 1\nplant = "store"\nduration = 1\n'


def at(celsius, *faults, start=START, duration=START + 900, **changes):
    listed = [{"start": start} | fault for fault in faults]
    ambient = {"kind": "sine", "mean": celsius + 273.15, "amplitude": 1, "period": 7000}
    return {"ambient": ambient, "faults": listed, "duration": duration, "expect": []} | changes


def ramp(target, size):
    return {"kind": "step", "target": target, "size": size, "ramp": 300}


@pytest.mark.parametrize(
    ("fault", "size"),
    [
        (ramp("p_gc", 8e5), 8e5),
        (ramp("p_mt", 2e5), 2e5),
        (ramp("sh_cooler", 9), 9),
        (ramp("T_amb", -6), -6),
        ({"kind": "step", "target": "p_rec", "size": 4e5}, 4e5),
        ({"kind": "wear", "target": "mt_compressor", "loss": 0.2}, 0.2),
        ({"kind": "icing", "target": "cooler", "loss": 0.7, "ramp": 300}, 0.7),
        ({"kind": "stuck", "target": "receiver_valve", "position": 0.4}, None),
        ({"kind": "lost-gain", "target": "fan", "loss": 0.6}, None),
        ({"kind": "freeze", "target": "p_gc"}, None),
        ({"kind": "stuck", "target": "fan", "position": 1}, None),
        ({"kind": "stuck", "target": "hp_valve", "position": 0.2}, None),
    ],
    ids=lambda fault: "-".join(map(str, fault.values())) if isinstance(fault, dict) else "",
)
def test_a_fault_is_named_and_sized_and_the_outlet_is_not_blamed(simulate, fault, size):
    run = simulate("healthy", "handling", at(27, fault))
    (finding,) = run.findings
    assert fault["target"] in finding["suspects"][:2] and finding["time"] >= START
    assert size is None or finding["size"] == pytest.approx(size, rel=0.25)
    assert not run["alarm"].any()


@pytest.mark.parametrize(
    ("fault", "signal", "reference", "tolerance"),
    [
        (ramp("p_gc", 8e5), "p_gc", "p_gc_reference", 1e5),
        (ramp("sh_cooler", 9), "sh_cooler", 8, 1.5),
    ],
)
def test_a_wrong_reading_is_replaced(simulate, fault, signal, reference, tolerance):
    run = simulate("healthy", "handling", at(27, fault))
    wanted = run[reference][-100:].mean() if isinstance(reference, str) else reference
    assert run[f"true/{signal}"][-100:].mean() == pytest.approx(wanted, abs=tolerance)
    assert run["replaced"][-1] == 1


def test_a_receiver_that_leaks_empty_is_named_and_does_not_slow_the_fans(simulate):
    leak = {"kind": "leak", "rate": "150 kg/h"}
    sizes = {"scale": 1.19, "V_rec": 0.107, "UA_gc_air": 28.4e3, "displacement_it": 7.85e-5}
    changes = at(14, leak, start=4000, duration=6000, parameters=sizes, seed=12)
    run = simulate("healthy", "handling", changes)
    assert run["true/level_rec"][-1] < 0.05 and run.kpis["finding_delay"] < 900
    assert np.all(run["T_gc_out_used"] >= run["measured/T_gc_out"])


def test_the_insulation_fault_needs_neither_level_nor_expansion_valves(simulate):
    fault = {"kind": "insulation", "target": "T_gc_out", "ramp": 500}
    run = simulate("healthy", "handling", at(20, fault) | NO_LEVEL)
    assert run.kpis["latch_delay"] < 250 and run.kpis["gas_loop_time"] == 0
    lacking = {check["name"]: check for check in run.checks if not check["share"]}
    assert lacking["charge"]["lacking"] == ["level_rec"]

    names = [p for p in run.signals if p.startswith(("measured/", "command/"))]
    columns = {p.partition("/")[2]: run[p] for p in names}
    monitor, unknown = RackMonitor(1.0, Settings()), ("level_rec", "cooler_valve", "freezer_valve")
    for k in range(START + 300):
        row = {name: values[k] for name, values in columns.items()}
        monitor.step(k, row | dict.fromkeys(unknown, math.nan))
    assert monitor.latched and monitor.findings[0].time > START


def test_a_sensor_that_is_wrong_from_the_start_is_found_by_ending_its_gas_loop(simulate):
    fault = {"kind": "insulation", "target": "T_gc_out"}
    run = simulate("healthy", "handling", at(20, fault, start=0, duration=2400))
    assert run["true/p_rec"][:600].max() > 43e5 > run["true/p_rec"][1200:].max()
    assert run.findings[0]["suspects"][0] == "T_gc_out" and run["alarm"][-1]


@pytest.mark.parametrize(
    "fault",
    [
        {"kind": "insulation", "target": "T_gc_out", "ramp": 500},
        {"kind": "door-open", "target": "freezer_2"},
    ],
    ids=lambda fault: fault["kind"],
)
def test_on_the_store(simulate, write, fault):
    changes = at(12, fault, start=3000, duration=4200)
    run = simulate(write("s.toml", STORE).resolve(), "handling", changes)
    assert run.kpis["finding_delay"] < 1200 and run.kpis["false_findings"] == 0
    assert run["alarm"].any() == (fault["target"] == "T_gc_out")


def test_a_cabinet_whose_superheat_reads_high_is_fed_without_it(simulate, write):
    changes = at(12, ramp("sh_cooler_3", 9), start=3000, duration=6000)
    store = write("s.toml", STORE).resolve()
    handled, ignored = (simulate(store, name, changes) for name in ("handling", "ignorant"))
    later = slice(int(handled.findings[0]["time"]) + 60, None)
    wet = [np.count_nonzero(run["liquid_suction"][later] > 0.01) for run in (handled, ignored)]
    assert wet[0] < wet[1] / 4
    assert handled.kpis["goods_warmth"] == 0 and handled["replaced"][-1] == 1


def test_a_sequencer_that_ignores_its_request_is_named(simulate, write):
    fault = {"kind": "stuck", "target": "it_compressor", "position": 0}
    changes = at(30, fault, start=1500, duration=3500) | {"parameters.opens": 0}
    (finding,) = simulate(write("s.toml", STORE).resolve(), "handling", changes).findings
    assert finding["suspects"][0] == "it_compressor" and "below its command" in finding["evidence"]


def test_a_rack_that_stops_and_starts_is_no_fault(simulate, write):
    changes = at(0, duration=7200) | {"parameters.opens": 0, "parameters.closes": 3000}
    changes["loads.cooler.steps"] = [{"at": 3000, "to": 0.5}]
    run = simulate(write("s.toml", STORE).resolve(), "handling", changes)
    assert np.count_nonzero(np.diff(run["command/mt_compressor_1"][3000:] > 0)) >= 4
    assert not run.findings


def test_a_staged_rack_of_which_only_the_request_is_logged_is_not_convicted(simulate, write):
    changes = at(5, duration=7200) | {"parameters.opens": 0}
    run = simulate(write("s.toml", STORE).resolve(), "ignorant", changes)
    names = [p for p in run.signals if p.startswith(("measured/", "command/"))]
    columns = {p.partition("/")[2]: run[p].tolist() for p in names if "_compressor_" not in p}
    monitor = RackMonitor(1.0, Settings())
    for k in range(7200):
        monitor.step(
            k, {name: values[k] for name, values in columns.items()} | {"level_rec": math.nan}
        )
    (sequencers,) = [check for check in monitor.checks if check.name == "MT sequencer"]
    assert not monitor.findings and "mt_compressor_1" in sequencers.lacking


def test_an_evaporator_that_it_does_not_know_is_no_fault(simulate, request):
    scenario = request.config.rootpath / "examples/deli/deli-floods.toml"
    steps = [{"at": 2500, "to": 2}, {"at": 3700, "to": 0.2}]
    changes = {"faults": [], "expect": [], "duration": 5000, "loads.deli.steps": steps}
    assert not simulate(scenario, "handling", changes).findings


SIGNALS = {"T_gc_out": "degC", "p_gc": "barg", "T_amb": "degC", "fan": "%", "hp_valve": "%"}


def replayed(write, times, outlet, pressure, air, controller=None):
    columns = np.broadcast_arrays(times, outlet, pressure, air, 80, 25)
    rows = "".join(
        ",".join(f"{cell:g}" for cell in row) + "\n" for row in zip(*columns, strict=True)
    )
    lines = "".join(f'{n} = {{ column = "{n}", unit = "{u}" }}\n' for n, u in SIGNALS.items())
    described = write("map.toml", f'format = 1\ntime = {{ column = "t" }}\n[signals]\n{lines}')
    return coldloop.replay(
        write("log.csv", f"t,{','.join(SIGNALS)}\n{rows}"), described, controller
    )


@pytest.mark.parametrize("step", [1, 2, 5, 10, 60, 300])
@pytest.mark.parametrize(("outlet", "pressure", "air"), [(21.5, 59, 17), (33, 84, 24)])
def test_a_step_is_caught_within_six_rows_at_any_rate(write, step, outlet, pressure, air):
    rows = np.arange(70)
    run = replayed(write, step * rows, outlet - 5 * (rows >= 60), pressure, air)
    assert 60 * step <= run.kpis["first_alarm"] <= 65 * step
    assert run.findings[0]["size"] == pytest.approx(-5, abs=0.3)


def test_below_the_air_the_reading_that_has_moved_is_blamed(write):
    times = np.arange(0, 900, 5)
    error = 10 * np.clip((times - 100) / 400, 0, 1)
    sinking, sunlit = (
        replayed(write, times, T, 84, air) for T, air in ((30 - error, 27), (30, 27 + error))
    )
    assert sinking.findings[0]["suspects"][0] == "T_gc_out" and sinking["alarm"][-1]
    assert sunlit.findings[0]["suspects"][0] == "T_amb" and not sunlit["alarm"].any()


def test_a_log_with_nothing_to_test_does_not_pass(write):
    described = 'format = 1\ntime = { column = "t" }\n[signals]\nfan = { column = "f" }\n'
    log = "t,f\n" + "".join(f"{60 * k},0.5\n" for k in range(50))
    run = coldloop.replay(write("log.csv", log), write("map.toml", described))
    assert not run.passed and "outlet jumps lacked T_gc_out" in run.attributes["notes"]


@pytest.mark.parametrize(("every", "colder"), [(2, 5), (60, 0), (300, 5)])
def test_the_field_log_thinned_and_rounded(published, write, every, colder):
    import pandas

    log = pandas.read_csv(published("field-gas-loop.csv")).query("t < 25500")
    log = log.assign(t=log.t // every * every, TA0=log.TA0 - colder).groupby("t").last()
    log.round(1).to_csv("log.csv")
    run = coldloop.replay("log.csv", published("field-gas-loop.map.toml"))
    assert run.findings[0]["time"] == run.kpis["first_alarm"]
    assert 23668 - every <= run.kpis["first_alarm"] <= 23668 + 6 * every


@pytest.mark.parametrize(("every", "first", "colder"), [(30, 15, 5), (180, 150, 5), (300, 150, 2)])
def test_the_field_log_wherever_its_rows_fall(published, every, first, colder):
    """These catch the reading only once the fans have slowed, and it has half come back."""
    import pandas

    log = pandas.read_csv(published("field-gas-loop.csv")).query("t < 25500")
    log.assign(TA0=log.TA0 - colder)[first::every].round(1).to_csv("log.csv", index=False)
    run = coldloop.replay("log.csv", published("field-gas-loop.map.toml"))
    assert 23668 <= run.findings[0]["time"] == run.kpis["first_alarm"] <= 23668 + 6 * every


@pytest.mark.parametrize("start", [18000, 22000])
def test_a_ramp_in_the_field_logs_healthy_part(published, start):
    """At 18,000 s the air is warming, and its sensor is the first suspect."""
    import pandas

    log = pandas.read_csv(published("field-gas-loop.csv")).query(f"t < {start + 600}")
    log.assign(TGC=log.TGC - np.clip((log.t - start) / 100, 0, 5)).to_csv("log.csv", index=False)
    run = coldloop.replay("log.csv", published("field-gas-loop.map.toml"))
    assert run.findings[0]["time"] > start
    assert run.findings[0]["suspects"][0] == ("T_amb" if start == 18000 else "T_gc_out")


def test_the_stand_in_of_rls_em_is_bounded(simulate):
    """After the latch, an ambient reading far from all that it has learnt."""
    faults = ramp("T_gc_out", -5) | {"ramp": 0}, {"start": 2700} | ramp("T_amb", -400)
    run = simulate("healthy", "rls-em", at(20, *faults, duration=3100))
    assert run["accommodating"][-1] and np.abs(run["T_gc_out_bias"]).max() <= 30.001


def test_hours_at_one_load_do_not_spoil_the_air_side_for_the_next(simulate):
    changes = at(27, duration=41000) | {
        "ambient": {"kind": "sine", "mean": 300.5, "amplitude": 0.2, "period": 6e4, "noise": 0.3},
        "parameters": {"scale": 1.12, "UA_gc_air": 23e3, "displacement_it": 7.4e-5},
        "seed": 33,
        "control.references": "seasonal",
        "log.every": 60,
        "loads.cooler.steps": [{"at": "3 h", "to": 1.4}, {"at": "11 h", "to": 0.8}],
        "loads.heat_recovery.steps": [{"at": "6 h", "to": 1, "ramp": 300}, {"at": "9 h", "to": 0}],
    }
    assert not simulate("healthy", "handling", changes).findings


def test_a_gas_loop_does_not_count_against_a_stand_in_that_is_not_used(simulate):
    changes = at(27, ramp("T_gc_out", -8) | {"ramp": 0, "stop": 4500}, duration=5500)
    run = simulate("healthy", "handling", changes | {"control.diagnosis.accommodate": False})
    assert run["gas_loop"][START + 700 : 4500].all()
    assert abs(run["T_gc_out_bias"][-1]) < 1


def test_a_slow_log_of_a_hunting_rack_with_its_outlet_below_the_air(write):
    rows, noise = np.arange(60), np.random.default_rng(1).normal(size=(3, 60))
    outlet, pressure, air = (
        np.array([[29.9], [80], [28.6]]) + np.array([[0.9], [4.2], [0.4]]) * noise
    )
    run = replayed(write, 120 * rows, outlet - 5 * (rows >= 40), pressure, air)
    (finding,) = run.findings
    assert finding["suspects"][0] == "T_gc_out" and 40 <= finding["time"] / 120 < 46


@pytest.mark.parametrize(
    ("celsius", "fault"),
    [
        (10, {"target": "T_amb", "size": 7}),
        (27, {"target": "p_gc", "size": 9e5}),
    ],
    ids=["the fans", "the high pressure"],
)
def test_an_active_test_names_a_sensor_that_is_wrong_from_the_start(
    simulate, write, celsius, fault
):
    changes = at(celsius, {"kind": "step"} | fault, start=0, duration=6000) | {
        "parameters.opens": 0
    }
    run = simulate(write("s.toml", STORE).resolve(), "handling", changes)
    assert run.findings[-1]["suspects"][0] == fault["target"]
    assert run.findings[-1]["size"] == pytest.approx(fault["size"], rel=0.3)


def test_a_second_fault_is_found_against_the_corrected_model(simulate, write):
    wear = {"kind": "wear", "target": "mt_compressor_1", "loss": 0.4, "start": 4800}
    changes = at(15, ramp("p_gc", -10e5), wear, start=3600, duration=7000) | {"parameters.opens": 0}
    run = simulate(write("s.toml", STORE).resolve(), "handling", changes)
    assert run.kpis["finding_delay"] < 1500 and run.kpis["wrong_findings"] == 0


def test_a_data_sheet_shows_fans_that_are_weak_from_the_start(simulate):
    changes = at(27, {"kind": "lost-gain", "target": "fan", "loss": 0.7}, start=0, duration=2500)
    sheet = {"control.diagnosis.data_sheet": {"mt_swept": "39.7 m3/h", "air_flow": "6.7 m3/s"}}
    assert not simulate("healthy", "handling", changes).findings
    assert simulate("healthy", "handling", changes | sheet).kpis["finding_delay"] < 2500
    with pytest.raises(coldloop.InputError, match="give mt_swept"):
        simulate("healthy", "handling", {"control.diagnosis.data_sheet.air_flow": 6.7})


def test_a_momentary_command_gives_the_actuator_back_to_its_device(write):
    class Brief(Handling):
        def step(self, time, measured):
            commands = super().step(time, measured)
            self.momentary_commands = {wanted: 1.0} if 10 <= time < 20 else {}
            return commands

    wanted = "cooler_1_defrost"
    run = coldloop.run(write("s.toml", STORE), Brief, set={"duration": 30})
    assert np.flatnonzero(run["command/cooler_1_defrost"]).tolist() == list(range(10, 20))
    wanted = "cooler_1_defrots"
    with pytest.raises(coldloop.SimulationError, match=r"momentary_commands.*no actuator"):
        coldloop.run("s.toml", Brief, set={"duration": 30})
