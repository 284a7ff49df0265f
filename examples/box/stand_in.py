"""A stand-in for a pack controller: a shipped controller behind a Modbus TCP server on loopback.

`stand_in.modbus.toml` is its register map. It samples once a simulated second. It runs in
lock-step, or with `--pace` by its own clock, as a real box does.
"""

import argparse
import math
import socketserver
import struct
import threading
import time

from controllers import SHIPPED, Settings

REQUEST, REPLY, RUN_NUMBER = 0, 1, 2
READINGS, COMMANDS = 100, 200  # the first register of each list
MISSING = 32767

# The SI value of one count, and of a count of 0.
CELSIUS, KELVIN, BAR, SHARE = (0.1, 273.15), (0.1, 0.0), (1e3, 0.0), (1e-4, 0.0)
ACTUATORS = [
    *("fan", "hp_valve", "it_compressor", "receiver_valve", "mt_compressor", "lt_compressor"),
    *("cooler_valve", "freezer_valve", "bypass_valve"),
]
INPUTS = {
    **dict.fromkeys(["T_gc_out", "T_gc_in", "T_amb", "T_mt_suction", "T_lt_suction"], CELSIUS),
    **dict.fromkeys(["T_cooler", "T_freezer"], CELSIUS),
    **dict.fromkeys(["sh_cooler", "sh_freezer"], KELVIN),
    **dict.fromkeys(["p_gc", "p_rec", "p_mt", "p_lt"], BAR),
    **dict.fromkeys(["level_rec", *ACTUATORS], SHARE),
}
FLAGS = ["alarm", "accommodating"]  # after the commands


class StandIn(socketserver.TCPServer):
    """It serves one connection at a time."""

    allow_reuse_address = True

    def __init__(
        self, controller: str = "handling", port: int = 5020, seasonal: bool = False
    ) -> None:
        super().__init__(("127.0.0.1", port), Connection)
        self.port, self.kind = self.server_address[1], SHIPPED[controller]
        self.settings = Settings(references="seasonal" if seasonal else "thesis")
        self.registers = dict.fromkeys(
            [
                *(REQUEST, REPLY, RUN_NUMBER),
                *range(READINGS, READINGS + len(INPUTS)),
                *range(COMMANDS, COMMANDS + len(ACTUATORS) + len(FLAGS)),
            ],
            0,
        )
        self.lock = threading.Lock()
        self.start_afresh()

    def start_afresh(self) -> None:
        self.controller, self.samples = self.kind(1.0, self.settings), 0

    def sample(self) -> None:
        measured = {}
        for address, (name, (step, zero)) in enumerate(INPUTS.items(), READINGS):
            count = (self.registers[address] + 0x8000) % 0x10000 - 0x8000  # signed
            measured[name] = math.nan if count == MISSING else count * step + zero
        answer = self.controller.step(float(self.samples), measured)
        commands = [answer[name] for name in ACTUATORS]
        counts = [MISSING if math.isnan(each) else round(each / SHARE[0]) for each in commands]
        counts += [int(self.controller.diagnosis[name]) for name in FLAGS]
        self.registers.update(enumerate(counts, COMMANDS))
        self.samples += 1

    def answer(self, request: bytes) -> bytes:
        """To function 3, which reads holding registers, or to 16, which writes them."""
        function = request[0]
        if function not in (3, 16):
            return bytes([function | 0x80, 1])  # illegal function
        first, count = struct.unpack_from(">HH", request, 1)
        addresses = range(first, first + count)
        if not all(address in self.registers for address in addresses):
            return bytes([function | 0x80, 2])  # illegal data address
        if function == 3:
            return struct.pack(f">BB{count}H", 3, 2 * count, *map(self.registers.get, addresses))
        self.registers.update(enumerate(struct.unpack_from(f">{count}H", request, 6), first))
        if RUN_NUMBER in addresses:
            self.start_afresh()
        if REQUEST in addresses:
            self.sample()
            self.registers[REPLY] = self.registers[REQUEST]
        return request[:5]

    def run_freely(self, pace: float) -> None:
        due = time.monotonic()
        while True:
            due += 1 / pace
            time.sleep(max(due - time.monotonic(), 0))
            with self.lock:
                if self.registers[RUN_NUMBER]:  # until then it has no readings
                    self.sample()


class Connection(socketserver.StreamRequestHandler):
    server: StandIn

    def handle(self) -> None:
        while len(header := self.rfile.read(7)) == 7:
            transaction, _, length, device = struct.unpack(">HHHB", header)
            request = self.rfile.read(length - 1)
            with self.server.lock:
                answer = self.server.answer(request)
            self.wfile.write(struct.pack(">HHHB", transaction, 0, len(answer) + 1, device) + answer)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "controller", nargs="?", default="handling", choices=["handling", "ignorant"]
    )
    parser.add_argument("--port", type=int, default=5020)
    parser.add_argument("--pace", type=float, help="for a map with this `pace` and no `handshake`")
    parser.add_argument("--seasonal", action="store_true", help="use the seasonal reference curve")
    options = parser.parse_args()
    with StandIn(options.controller, options.port, options.seasonal) as box:
        if options.pace:
            threading.Thread(target=box.run_freely, args=[options.pace], daemon=True).start()
        print(f"listening on 127.0.0.1:{box.port}", flush=True)
        box.serve_forever()
