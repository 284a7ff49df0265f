"""Starting the command, or a Python program, without paying for the imports each time.

On Linux each is a copy of one process that has loaded the libraries. It is a real process, with its
own streams, signals and exit status. Tests of the start-up itself use `subprocess` instead.
"""

import atexit
import functools
import importlib
import os
import pkgutil
import signal
import subprocess
import sys
import tempfile
import traceback
import types

from coldloop import _launch
from harness._common import units
from harness._execute.processes import preloading
from harness._execute.processes.forking import CAN_FORK, ForkServer

TIMEOUT = 300  # s
LIBRARIES = (
    "filelock",
    "jinja2",
    "pandas",
    "platformdirs",
    "rich.progress",
    "rich.table",
    "scipy.optimize",
)
_own_path = []  # the server's, which is that of a new interpreter


class Processes:
    def __init__(self):
        self._server, self._conditions = None, None
        if CAN_FORK:
            self._server = ForkServer.in_new_interpreter(f"{__name__}:preload", os.environ)
            self._conditions = _conditions()

    def close(self):
        if self._server:
            self._server.close()

    def command(self, *arguments, **options):
        return self._run(["-m", "coldloop", *map(str, arguments)], **options)

    def python(self, program, **options):
        return self._run(["-c", program], **options)

    def _run(self, arguments, cwd=None, **options):
        if options or not self._server or _conditions() != self._conditions:
            options |= {"capture_output": True, "text": True, "timeout": TIMEOUT}
            return subprocess.run([sys.executable, *arguments], cwd=cwd, **options)
        with (
            tempfile.TemporaryFile() as stdin,
            tempfile.TemporaryFile("w+") as stdout,
            tempfile.TemporaryFile("w+") as stderr,
        ):
            streams = [stream.fileno() for stream in (stdin, stdout, stderr)]
            main = functools.partial(_interpret, arguments, cwd or ".")
            process = self._server.start(main, streams, os.environ)
            try:
                status = process.wait(TIMEOUT)
            finally:
                process.kill()
            stdout.seek(0)
            stderr.seek(0)
            return subprocess.CompletedProcess(arguments, status, stdout.read(), stderr.read())


def _conditions():
    return preloading.start_conditions(), os.environ.get("PYTHONPATH")


def preload():
    _own_path[:] = sys.path
    preloading.preload()
    for module in pkgutil.walk_packages(sys.modules["harness"].__path__, "harness."):
        if not any(part in module.name for part in ("__main__", ".cluster", "._fmu.export")):
            importlib.import_module(module.name)
    for library in LIBRARIES:
        importlib.import_module(library)
    units.si_unit("mile")  # a rare unit, for which pint loads its registry


def _interpret(arguments, folder):
    """Does what `python -m coldloop ...` or `python -c ...` does, from start to exit."""
    os.chdir(folder)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    option, program, *rest = arguments
    sys.argv[:] = [option, *rest]
    sys.path[:] = ["" if option == "-c" else os.path.realpath("."), *_own_path]
    main = sys.modules["__main__"] = types.ModuleType("__main__")
    status = 0
    try:
        if option == "-c":
            preloading.fork_server_from_here()
            exec(compile(program, "<string>", "exec"), vars(main))
        else:
            _launch.main()
    except SystemExit as ending:
        status = ending.code or 0
        if not isinstance(status, int):
            print(status, file=sys.stderr)
            status = 1
    except BaseException:
        traceback.print_exc()
        status = 1
    atexit._run_exitfuncs()
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(status)
