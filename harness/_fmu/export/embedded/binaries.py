"""The FMU's binaries: for this machine, or for every platform."""

import struct
from pathlib import Path

import fmpy

from harness._fmu.compiler import compile_library, compiler_command, zig_command

_FLAGS = [
    "-O3",
    "-std=c99",
    "-fno-math-errno",
    "-ffp-contract=off",  # or processors with a fused multiply-add would give other digits
    "-fwrapv",
    "-fno-trapping-math",
    "-fvisibility=hidden",
]
# These save a seventh of a step's time. The shipped models limit their own arguments and are tested
# against a strict build; in another, floor(x/49) could be 0 at x = 49.
_SHORT_CUTS = ["-freciprocal-math", "-DWITHIN_DOMAINS"]
# FMI 2.0's name of a platform, its libraries' suffix, and zig's targets.
_PLATFORMS = (
    ("linux64", ".so", ["x86_64-linux-gnu.2.17"]),
    ("win64", ".dll", ["x86_64-windows-gnu"]),
    ("darwin64", ".dylib", ["x86_64-macos.11.0", "aarch64-macos.11.0"]),
)
_PAGE_BITS = 14  # macOS maps each part of a universal library from a page's start


def compile_binaries(
    source: Path, identifier: str, is_shipped: bool, everywhere: bool
) -> dict[str, bytes]:
    """By their place in the archive."""

    def compiled(compiler: list[str], suffix: str) -> bytes:
        library = source.parent.with_name(identifier + suffix)
        flags = _FLAGS + (_SHORT_CUTS if is_shipped else [])
        compile_library(compiler, flags, source.parent, [source.name], library)
        return library.read_bytes()

    if not everywhere:
        suffix = fmpy.sharedLibraryExtension
        return {
            f"binaries/{fmpy.platform}/{identifier}{suffix}": compiled(compiler_command(), suffix)
        }
    found = {}
    for platform, suffix, targets in _PLATFORMS:
        parts = [compiled([*zig_command(), "-target", target], suffix) for target in targets]
        found[f"binaries/{platform}/{identifier}{suffix}"] = (
            _universal(parts) if len(parts) > 1 else parts[0]
        )
    return found


def _universal(libraries: list[bytes]) -> bytes:
    """One Mach-O file for several processors, since FMI 2.0 has one folder for all Macs."""
    page = 1 << _PAGE_BITS
    header, body = struct.pack(">II", 0xCAFEBABE, len(libraries)), b""
    for library in libraries:
        processor = struct.unpack_from("<II", library, 4)
        body += bytes(-len(body) % page)
        header += struct.pack(">5I", *processor, page + len(body), len(library), _PAGE_BITS)
        body += library
    return header.ljust(page, b"\0") + body
