"""A copy of the project whose programs use one shared library, so that a mutant costs one compilation."""

import json
import os
import resource
import shlex
import shutil
import signal
import subprocess
from collections import defaultdict
from pathlib import Path

from mutants import CORE

ARCHIVE = "src/libencsim.a"
LIBRARY = "libencsim.so"
PROGRAMS = ["encsimd", "encsimctl"]
MEMORY_LIMIT = 2 << 30
WALL_LIMIT = 600
# As under `meson test`, new and freed memory is filled with a pattern.
TEST_ENVIRONMENT = {"CMOCKA_TEST_ABORT": "1", "MALLOC_PERTURB_": "165"}


def run_limited(command, folder, environment, cpu_limit):
    """Gives whether the command succeeded, and its CPU time, which a busy host does not change."""

    def set_limits():
        resource.setrlimit(resource.RLIMIT_CPU, (cpu_limit, cpu_limit))
        resource.setrlimit(resource.RLIMIT_AS, (MEMORY_LIMIT, MEMORY_LIMIT))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))

    before = os.times()
    process = subprocess.Popen(
        command, cwd=folder, env={**os.environ, **environment}, preexec_fn=set_limits, start_new_session=True,
        stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL,
    )
    try:
        process.wait(WALL_LIMIT)
    except subprocess.TimeoutExpired:
        pass
    finally:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)
    passed = process.wait() == 0
    after = os.times()
    return passed, after.children_user + after.children_system - before.children_user - before.children_system


class Workspace:
    def __init__(self, project, folder):
        self.root = folder / "tree"
        self.build = folder / "build"
        self.programs = self.build / "mutated"
        self.scratch = folder / "scratch"
        self.cost = {}  # the CPU time of each unit test program
        self.reached_by = defaultdict(set)  # for a path, and for a (path, line), the tests that run it
        self.executable = set()  # each (path, line) that has code of its own
        self.original_code = {}
        self.copy(project)
        self.compile_all()
        self.measure_tests()

    def call(self, *command):
        return subprocess.run(command, cwd=self.build, check=True, stdout=subprocess.PIPE, text=True).stdout

    def copy(self, project):
        """Leaves unchanged files alone, so that a second run builds only what is new."""
        listing = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
        names = subprocess.check_output(listing, cwd=project, text=True).split("\0")
        wanted = {self.root / name: project / name for name in names if (project / name).is_file()}
        for path in list(self.root.rglob("*")):
            if path.is_file() and path not in wanted:
                path.unlink()
        for copy, original in wanted.items():
            if not copy.exists() or copy.read_bytes() != original.read_bytes():
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(original, copy)

    def compile_all(self):
        self.programs.mkdir(parents=True, exist_ok=True)
        if not (self.build / "build.ninja").exists():
            self.call("meson", "setup", "-Doptimization=1", "-Ddebug=false",
                      "-Dc_args=-fno-semantic-interposition", ".", self.root)
        self.call("ninja", "build.ninja")
        listed = json.loads(self.call("meson", "introspect", "--tests"))
        units = [test["cmd"][0] for test in listed if "encsim:unit" in test["suite"]]
        targets = [*PROGRAMS, *(os.path.relpath(unit, self.build) for unit in units)]
        subprocess.run(["ninja", "--quiet", "-j2", *targets], cwd=self.build, check=True)
        self.tests = [Path(unit).name for unit in units]

        self.commands = {}
        for entry in json.loads((self.build / "compile_commands.json").read_text()):
            if entry["output"].startswith(ARCHIVE):
                words = [word for word in shlex.split(entry["command"]) if word != "ccache"]
                source = os.path.relpath(self.build / entry["file"], self.root)
                self.commands[source] = ([*words[:words.index("-MD")], "-O0"], entry["output"])
        links = {name: shlex.split(self.call("ninja", "-t", "commands", "-s", name)) for name in targets}
        self.libraries = [word for word in links["encsimd"] if word.startswith(("-l", "-pthread", "/"))]
        self.link_library({})
        for target, words in links.items():
            words[words.index("-o") + 1] = str(self.programs / Path(target).name)
            words[words.index(ARCHIVE)] = str(self.programs / LIBRARY)
            self.call(*words)

    def link_library(self, replaced, *flags):
        objects = [replaced.get(source, output) for source, (_, output) in self.commands.items()]
        self.call("cc", "-shared", "-Wl,-Bsymbolic", *flags, "-o", self.programs / LIBRARY, *objects,
                  *self.libraries)

    def run_test(self, test, cpu_limit):
        return run_limited([self.programs / test], self.build, TEST_ENVIRONMENT, cpu_limit)

    def measure_tests(self):
        """Runs each unit test once with gcov, to learn its cost and the lines that it reaches."""
        folder = self.build / "coverage"
        folder.mkdir(exist_ok=True)
        counted = {}
        for source, (command, output) in self.commands.items():
            if source.startswith(tuple(f"src/{name}/" for name in CORE)):
                counted[source] = folder / (source.replace("/", "_") + ".o")
                built = counted[source].stat().st_mtime if counted[source].exists() else 0
                if built < (self.build / output).stat().st_mtime:
                    self.call(*command, "--coverage", "-o", counted[source], "-c", self.root / source)
        self.link_library(counted, "--coverage")
        for test in self.tests:
            for counts in folder.glob("*.gcda"):
                counts.unlink()
            passed, self.cost[test] = self.run_test(test, 300)
            if passed:
                self.read_coverage(test, folder)
            else:
                print(f"{test} fails without a mutant, and is left out", flush=True)
                del self.cost[test]
        self.link_library({})

    def read_coverage(self, test, folder):
        for report in self.call("gcov", "--json-format", "--stdout", *folder.glob("*.gcda")).splitlines():
            for file in json.loads(report)["files"]:
                path = os.path.relpath(self.build / file["file"], self.root)
                for line in file["lines"]:
                    self.executable.add((path, line["line_number"]))
                    if line["count"]:
                        self.reached_by[path].add(test)
                        self.reached_by[path, line["line_number"]].add(test)

    def compile_lines(self, path, lines):
        """Compiles these lines in place of a source file. Gives the object code, or None."""
        (self.build / "mutant.c").write_text("\n".join(lines))
        command = [*self.commands[path][0], "-o", "mutant.o", "-c", "mutant.c"]
        failed = subprocess.run(command, cwd=self.build, capture_output=True).returncode
        return None if failed else (self.build / "mutant.o").read_bytes()

    def install(self, mutant):
        """Links the library with the mutant. Gives False unless it compiles, and to other code."""
        if mutant.path not in self.commands:
            return False
        lines = (self.root / mutant.path).read_text().split("\n")
        if mutant.path not in self.original_code:
            self.original_code[mutant.path] = self.compile_lines(mutant.path, lines)
        lines[mutant.line - 1] = mutant.after
        if self.compile_lines(mutant.path, lines) in (None, self.original_code[mutant.path]):
            return False
        self.link_library({mutant.path: "mutant.o"})
        return True

    def failing_unit_test(self, mutant):
        """Runs the tests that reach the line: first one that is named after its file, then the cheapest."""
        place = mutant.path, mutant.line
        tests = self.reached_by[place if place in self.executable else mutant.path]
        stem = Path(mutant.path).stem
        for test in sorted(tests, key=lambda test: (stem not in test, self.cost[test], test)):
            if not self.run_test(test, int(2 * self.cost[test]) + 2)[0]:
                return test
        return None

    def passes_pytest(self, paths):
        command = ["/usr/bin/python3", "-m", "pytest", "-q", "-x", f"--basetemp={self.scratch}", *paths]
        return run_limited(command, self.root, {"ENCSIM_BUILD": str(self.programs)}, 30)[0]
