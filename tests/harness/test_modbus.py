"""Controllers over Modbus TCP. Every server here is the tests' own, on a free port of loopback."""

import asyncio
import contextlib
import math
import runpy
import socket
import socketserver
import struct
import sys
import threading
import time
import types
from pathlib import Path

import numpy as np
import pytest
from pymodbus import simulator
from pymodbus.client import ModbusTcpClient
from pymodbus.server import ModbusTcpServer

import coldloop
from harness._execute.controller.assembly import assemble, closing, notes_of
from harness._execute.controller.guard import ControllerFailure
from harness._execute.controller.modbus import controller as modbus_controller
from harness._read.scenario.reading import load_scenario

EXAMPLE = Path(__file__).parents[2] / "examples" / "box"
StandIn = runpy.run_path(str(EXAMPLE / "stand_in.py"))["StandIn"]
SHORT = {"extends": "steady", "duration": "20 s", "expect": []}
LOCK_STEP = "handshake = { request = 0, reply = 1 }\n"
FAN = '[outputs]\nfan = { register = 200, type = "uint16", unit = "%", scale = 0.01 }\n'


class Watched(socketserver.ThreadingMixIn, StandIn):
    """Counts its connections, and takes several at once, so that an overlap would show."""

    def __init__(self, controller):
        super().__init__(controller, port=0)
        self.connections, self.runs = 0, []

    def verify_request(self, request, address):
        self.connections += 1
        return True

    def sample(self):
        self.runs.append(threading.current_thread().name)
        super().sample()


@pytest.fixture
def box(write):
    """The example's stand-in, with its map as box.modbus.toml."""
    with Watched("handling") as server:
        text = (EXAMPLE / "stand_in.modbus.toml").read_text("utf-8")
        write("box.modbus.toml", text.replace("5020", str(server.port)))
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


@pytest.fixture
def map_for(write):
    def map_for(port, text):
        return str(
            write("own.modbus.toml", f'format = 1\nhost = "127.0.0.1"\nport = {port}\n{text}')
        )

    return map_for


@pytest.fixture
def connect(map_for):
    """The controller for a map, without a plant's run."""
    scenario = load_scenario(SHORT, dry=True)
    with contextlib.ExitStack() as opened:

        def connect(port, text):
            controller = assemble(map_for(port, text), scenario.control, scenario.plant_model, 1.0)
            opened.enter_context(closing(controller))
            return controller

        yield connect


@pytest.fixture
def theirs():
    """A client of pymodbus's own server. Its input registers count up from 1000."""
    data, kinds = simulator.SimData, simulator.DataType
    tables = (
        [data(0, values=[False] * 16, datatype=kinds.BITS)],
        [data(0, values=[False, True] * 8, datatype=kinds.BITS)],
        [data(0, values=[7] * 400, datatype=kinds.REGISTERS)],
        [data(0, values=list(range(1000, 1020)), datatype=kinds.REGISTERS)],
    )

    async def start():
        server = ModbusTcpServer(simulator.SimDevice(5, tables), address=("127.0.0.1", 0))
        await server.serve_forever(background=True)
        return server

    loop = asyncio.new_event_loop()
    server = loop.run_until_complete(start())
    (thread := threading.Thread(target=loop.run_forever)).start()
    port = server.transport.sockets[0].getsockname()[1]
    with ModbusTcpClient("127.0.0.1", port=port) as client:
        client.port = port
        yield client
    asyncio.run_coroutine_threadsafe(server.shutdown(), loop).result()
    loop.call_soon_threadsafe(loop.stop)
    thread.join()
    loop.close()


def test_in_lock_step_it_gives_the_cop_of_the_same_controller_in_process(box, simulate):
    fault = {"kind": "dropout", "target": "T_gc_out", "start": "200 s", "stop": "250 s"}
    scenario = SHORT | {"duration": "400 s", "faults": [fault]}
    inside, outside = simulate(scenario), coldloop.run(scenario, "box.modbus.toml")
    assert outside.kpis["cop"] == pytest.approx(inside.kpis["cop"], rel=1e-3)
    assert outside["command/fan"] == pytest.approx(inside["command/fan"], abs=1e-3)
    assert np.ptp(inside["command/fan"]) > 0.01
    assert box.samples == 401


def test_types_scales_and_word_order_against_the_server_of_pymodbus(theirs, connect):
    theirs.write_registers(200, [0x0000, 0x3E80, 0xFFFF, 0xFFFE], device_id=5)
    theirs.write_coil(4, True, device_id=5)
    controller = connect(
        theirs.port,
        """
        device_id = 5
        pace = 1000
        run_number = 50
        [inputs]
        T_gc_out = { register = 100, type = "int16", unit = "degC", scale = 0.1 }
        sh_cooler = { register = 101, type = "uint16", unit = "degF", scale = 0.1 }
        p_gc = { register = 102, type = "uint32" }
        p_rec = { register = 105, type = "float32", unit = "bar", word_order = "little" }
        p_mt = { register = 107, type = "uint16", unit = "barg", scale = 0.01, offset = -10 }
        time = { register = 108, type = "float64", unit = "min" }
        T_amb = { register = 112, type = "int16", missing = -32768 }
        T_gc_in = { register = 113, type = "float32" }
        fan = { register = 3, type = "bool", table = "coil" }
        [outputs]
        fan = { register = 200, type = "float32", word_order = "little" }
        count = { register = 202, type = "int32" }
        hp_valve = { register = 10, type = "uint16", table = "input", unit = "%", scale = 0.05 }
        T_used = { register = 11, type = "int16", table = "input", unit = "degC", scale = 0.01 }
        absent = { register = 12, type = "int16", table = "input", missing = 1012 }
        alarm = { register = 1, type = "bool", table = "discrete" }
        running = { register = 4, type = "bool", table = "coil" }
        """,
    )
    readings = {"T_gc_out": 268.15, "sh_cooler": 5.0, "p_gc": 90e5, "p_rec": 38e5, "fan": 1.0}
    readings |= {"p_mt": 21.01325e5, "T_amb": math.nan, "T_gc_in": math.nan}
    assert controller.step(120.0, readings) == pytest.approx({"fan": 0.25, "hp_valve": 0.505})
    assert theirs.read_holding_registers(99, count=17, device_id=5).registers == [
        *(7, 0x10000 - 50, 90, 0x0089, 0x5440, 7, 0x0000, 0x4218, 3000),
        *(0x4000, 0, 0, 0, 0x8000, 0x7FC0, 0, 7),
    ]
    assert theirs.read_holding_registers(50, device_id=5).registers == [8]
    assert theirs.read_coils(2, count=2, device_id=5).bits[:2] == [False, True]
    expected = {"count": -2, "T_used": 283.26, "absent": math.nan, "alarm": 1, "running": 1}
    assert {n: controller.diagnosis[n] for n in expected} == pytest.approx(expected, nan_ok=True)


def test_a_block_longer_than_one_request_is_split(theirs, connect):
    many = "".join(f'x{n} = {{ register = {2 * n}, type = "uint32" }}\n' for n in range(100))
    controller = connect(theirs.port, f"device_id = 5\npace = 1000\n{FAN}{many}")
    controller.step(0.0, {})
    assert controller.diagnosis["x99"] == 0x00070007


def test_a_server_that_does_not_shake_hands_is_not_taken_for_one_that_does(theirs, connect):
    theirs.write_registers(0, [7, 8], device_id=5)  # the reply that would come next
    controller = connect(theirs.port, f'device_id = 5\ntimeout = "0.3 s"\n{LOCK_STEP}{FAN}')
    with pytest.raises(ControllerFailure, match=r"timed out: .* from register 0 to 1"):
        controller.step(0.0, {})


def test_a_register_that_the_box_lacks_is_named(theirs, connect):
    controller = connect(theirs.port, "device_id = 5\npace = 1000\n" + FAN.replace("200", "40201"))
    with pytest.raises(ControllerFailure, match=r"holding register 40201.*counted from 0"):
        controller.step(0.0, {})


@pytest.mark.parametrize(
    ("keys", "reading", "problem"),
    [
        ("scale = 0.1", math.nan, "is missing, and its int16 cannot hold NaN"),
        (
            "scale = 0.001",
            313.15,
            "of 40 °C does not fit its int16, which holds -32.77 °C to 32.77",
        ),
        ("scale = 0.1", math.inf, "does not fit"),
        ("missing = 0", 273.2, "would be sent as 0, which means `missing`"),
    ],
)
def test_no_wrong_number_is_sent(box, connect, keys, reading, problem):
    point = f'T_gc_out = {{ register = 100, type = "int16", unit = "degC", {keys} }}\n'
    with pytest.raises(ControllerFailure, match=problem):
        connect(box.port, f"{LOCK_STEP}[inputs]\n{point}{FAN}").step(0.0, {"T_gc_out": reading})
    assert box.connections == 0


def test_a_clipped_reading_and_a_command_out_of_range_are_warned_of(theirs, connect):
    controller = connect(
        theirs.port,
        'device_id = 5\npace = 1000\noutputs.fan = { register = 200, type = "uint16" }\n'
        'inputs.p_gc = { register = 100, type = "int16", missing = 32767, clip = true }\n',
    )
    controller.step(0.0, {"p_gc": 90e5})
    assert theirs.read_holding_registers(100, device_id=5).registers == [32766]
    with pytest.warns(UserWarning, match="in 1 of 1 samples") as warned:
        controller.close()
    assert "'p_gc' was clipped" in str(warned[0].message)
    assert "'fan' was outside 0 to 1" in str(warned[1].message)


def test_a_command_that_is_no_number_fails_the_run(theirs, connect):
    theirs.write_registers(200, struct.unpack(">2H", struct.pack(">f", math.nan)), device_id=5)
    text = 'device_id = 5\npace = 1000\noutputs.fan = { register = 200, type = "float32" }'
    with pytest.raises(ControllerFailure, match="no number for the command 'fan'"):
        connect(theirs.port, text).step(0.0, {})


def test_the_pace_is_kept_and_overruns_are_counted(box, connect, monkeypatch):
    now = [0.0]
    clock = types.SimpleNamespace(
        monotonic=lambda: now[-1], sleep=lambda s: now.append(now[-1] + s)
    )
    monkeypatch.setattr(modbus_controller, "clock", clock)
    controller, ends = connect(box.port, f"pace = 2\n{FAN}"), []
    for sample, work in enumerate([0.0, 0.1, 0.4, 1.5, 0.1]):
        clock.sleep(work)
        controller.step(sample, {})
        ends.append(now[-1])
    assert ends == pytest.approx([0.5, 1.0, 1.5, 3.0, 3.5])
    assert controller.diagnosis["overruns"] == 1
    assert "at pace 2, with 1 overruns" in notes_of(controller)
    with pytest.warns(UserWarning, match="fell 1 s behind .* overruns in 1 of 5 samples"):
        controller.close()


def test_overruns_reach_the_user_and_an_expectation(box, map_for, capfd):
    name = map_for(box.port, f'pace = 1e9\nrest = "ignorant"\n{FAN}')
    limit = {"controller": "subject", "signal": "diagnosis/overruns", "max": 0}
    result = coldloop.run(SHORT | {"expect": [limit]}, f"A={name}")
    assert [verdict.passed for verdict in result.verdicts] == [False]
    assert "warning: scenario, A: " in (said := capfd.readouterr().err)
    assert "overruns in 21 of 21 samples" in said
    assert "with 21 overruns" in result.attributes["notes"]
    assert not result["command/fan"].any()
    assert np.ptp(result["command/hp_valve"]) > 0  # from `rest`


def test_a_dropped_link_ends_the_run_with_exit_3_and_keeps_the_log(box, command):
    def answer(request):
        if box.samples == 8:
            raise RuntimeError("the box has crashed")
        return StandIn.answer(box, request)

    box.answer = answer
    done = command("run", "steady", "--controller", "box.modbus.toml", "--out", "run.h5")
    assert done.returncode == 3
    assert f"at t = 7 s the link to the box at 127.0.0.1:{box.port} was dropped" in done.stderr
    assert coldloop.Result("run.h5").time.tolist() == list(range(7))
    assert box.connections == 1


@pytest.mark.parametrize(
    ("listens", "problem"), [(True, "timed out"), (False, "cannot be reached")]
)
def test_a_box_that_is_silent_or_absent_fails_the_run(connect, listens, problem):
    with socket.socket() as server:
        server.bind(("127.0.0.1", 0))
        if listens:
            server.listen()
        controller = connect(server.getsockname()[1], f'timeout = "0.1 s"\n{LOCK_STEP}{FAN}')
        with pytest.raises(ControllerFailure, match=problem):
            controller.step(0.0, {})


def test_runs_of_one_box_never_overlap_and_each_starts_afresh(box, write):
    write(
        "alias.modbus.toml", Path("box.modbus.toml").read_text().replace("127.0.0.1", "localhost")
    )
    for seed, name in enumerate("ab"):
        write(
            f"{name}.toml",
            f'extends = "steady"\nseed = {seed}\nduration = "60 s"\nbaseline.required = false\n'
            'expect = [{ controller = "subject", kpi = "cop", min = 1 }]',
        )
    sample = box.sample
    box.sample = lambda: (time.sleep(0.003), sample())
    regression = coldloop.regress(
        ".", subject="box.modbus.toml", against="alias.modbus.toml", strict=True, jobs=2
    )
    assert regression.passed
    assert [case.scenario for case in regression.cases] == ["a", "b"]  # and not the maps
    assert "61 samples in lock-step" in (regression.folder / "report.html").read_text("utf-8")
    assert len(set(box.runs)) == 4
    assert box.runs == sorted(box.runs, key=box.runs.index)
    assert len({case.kpis["cop"] for case in regression.cases + regression.against}) == 2


def test_a_slow_pace_is_no_hung_run(box, map_for):
    name = map_for(box.port, f"pace = 2\n{FAN}")
    assert len(coldloop.run(SHORT | {"duration": "2 s"}, name, timeout=0.1).time) == 3


def test_a_restart_reaches_the_box_or_is_refused(box, map_for):
    scenario = SHORT | {"faults": [{"kind": "restart", "start": "15 s"}]}
    coldloop.run(scenario, "box.modbus.toml")
    assert (len(box.runs), box.samples) == (21, 6)
    with pytest.raises(coldloop.InputError, match="needs a `run_number`"):
        coldloop.run(scenario, map_for(box.port, LOCK_STEP + FAN))


def test_in_a_replay(box, write):
    write("log.csv", "t,T\n" + "".join(f"{t},{30 + t / 10}\n" for t in range(10)))
    write(
        "log.map.toml",
        'format = 1\ntime = { column = "t", unit = "s" }\n'
        'signals.T_gc_out = { column = "T", unit = "degC" }\n',
    )
    box.sample = lambda: (
        StandIn.sample(box),
        box.registers.update({209: int(box.registers[100] > 305)}),
    )
    result = coldloop.replay("log.csv", "log.map.toml", "box.modbus.toml")
    assert result["diagnosis/alarm"].tolist() == [0] * 6 + [1] * 4
    assert "The box ran 10 samples in lock-step." in result.attributes["notes"]


def test_no_file_makes_it_connect(box, write):
    name, start = "box.modbus.toml", 'format = 1\nduration = "20 s"\n'
    write("own.plant.toml", f'format = 1\nextends = "booster"\ncontrollers = ["{name}"]')
    write("many.toml", f'format = 1\nscenario = "steady"\ncontrollers = ["{name}"]')
    for text in (
        f'controllers = ["{name}"]',
        f'control.rest = "{name}"',
        'plant = "own.plant.toml"',
    ):
        with pytest.raises(coldloop.InputError, match=r"controllers|rest"):
            coldloop.run(write("refused.toml", start + text))
    with pytest.raises(coldloop.InputError, match="controllers"):
        coldloop.campaign("many.toml")
    assert box.connections == 0

    named = write(
        "named.toml",
        f'{start}expect = [{{ controller = "{name}", kpi = "cop", min = 1 }},\n'
        f'{{ controller = "ignorant", kpi = "cop", against = "{name}", min = -1 }}]',
    )
    assert coldloop.regress(named, controllers=[name], accept=True, jobs=1).passed
    assert name in Path("named.baseline.json").read_text()
    stored, connections = coldloop.run(named, name).file, box.connections
    regression = coldloop.regress(named, jobs=1)
    assert all(verdict.passed is None for _, verdict in regression.verdicts)
    coldloop.check(named)
    coldloop.report(stored)
    assert box.connections == connections == 2


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("", "outputs: is missing"),
        (FAN.replace("fan", "hp_valv"), "Is it meant to be 'hp_valve'"),
        (FAN.replace("fan", "speed"), r"none of its outputs \(speed\) is named like an actuator"),
        (FAN.replace("%", "bar"), "outputs.fan.unit: 'bar' has the wrong dimension"),
        (FAN.replace("0.01", "0"), "outputs.fan.scale: must not be 0"),
        (FAN.replace("register", "adress"), "there is no key 'adress'"),
        (FAN.replace(" }", ", missing = -1 }"), "missing: is no number that the type uint16"),
        (FAN.replace(" }", ', table = "coil" }'), 'must be "bool"'),
        (FAN + '[inputs]\nT_gc_ot = { register = 1, type = "int16" }', "T_gc_out"),
        (FAN + '[inputs]\np_gc = { register = 199, type = "int32" }', "shares register 200"),
        (FAN + '[inputs]\np_gc = { register = 1, type = "int16", table = "input" }', "be written"),
        ("handshake = { request = 3, reply = 3 }\n" + FAN, "shares register 3"),
        ("pace = 0\n" + FAN, "pace: "),
    ],
)
def test_a_wrong_map_is_refused(box, connect, text, problem):
    with pytest.raises(coldloop.InputError, match=problem):
        connect(box.port, text)


def test_without_pymodbus_it_says_what_to_install(box, connect, monkeypatch):
    monkeypatch.setitem(sys.modules, "pymodbus", None)
    with pytest.raises(coldloop.InputError, match="needs pymodbus"):
        connect(box.port, FAN)
