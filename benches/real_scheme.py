"""Real Scheme from Debian: how many procedures lose their recursion, and whether they still do the same.

Guile reads and runs the files, by `trial.scm`. So neither figure rests on hemstitch's own idea of Scheme.
"""

import json
import subprocess
import sys
import tempfile
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from itertools import zip_longest
from pathlib import Path

from measure import SCRATCH, Rows, Run, binary, output, scratch, table, timed, weighed

FLAGS = "-i 20 -a 5"
# For each body of code: the Debian package that has it, its folder, and its files there.
BODIES = {
    "slib": ("slib", "/usr/share/slib", ["*.scm"]),
    "SRFIs for Chez": ("scheme-chez-srfi", "/usr/share/r6rs", ["**/*.sls", "**/*.scm"]),
    "Scheme 9": ("scheme9", "/usr/share/scheme9", ["*.scm"]),
    "Guile's ice-9 and srfi": ("guile-3.0", "/usr/share/guile/3.0", ["ice-9/*.scm", "srfi/*.scm"]),
}
# Any rule file takes the place of the set `recursion`. Beta-inversion always brings this step.
ONLY_REDEXES = scratch("redexes.rules")
ONLY_REDEXES.write_text("reduce: !reduce-redexes\n")
VARIANTS = {
    "`--syntactic`": "--syntactic",
    "style alone": "--beta-steps 0 -r recursion",
    "beta-inversion alone": f"-r {ONLY_REDEXES}",
    "`fix` at one symbol": "--cost-prim fix=100",
}


def files(body: str) -> list[Path]:
    package, folder, patterns = BODIES[body]
    paths = sorted(
        path for pattern in patterns for path in Path(folder).glob(pattern) if not path.is_symlink()
    )
    return paths or sys.exit(f"{folder} has no Scheme: install the Debian package {package}")


@dataclass
class Transcript:
    """What `trial.scm` prints for one version of the files."""

    recursive: set[tuple[str, str]] = field(default_factory=set)
    # For each file: how each call has ended, what it did, and which changed procedures it reached.
    calls: dict[str, list[list[str]]] = field(default_factory=lambda: defaultdict(list))


def transcript(folder: Path, plan: dict[str, list[str]]) -> Transcript:
    """`plan` has the procedures to call for each file in `folder`."""
    with tempfile.TemporaryDirectory() as empty:
        lists = ("(" + " ".join(map(json.dumps, [file, *names])) + ")" for file, names in plan.items())
        Path(empty, "plan").write_text("\n".join(lists))
        script = Path(__file__).resolve().with_name("trial.scm")
        command: list[str | Path] = ["guile-3.0", "--no-auto-compile", script, folder, "plan"]
        printed = subprocess.run(command, cwd=empty, input=b"", capture_output=True, check=True).stdout
    found = Transcript()
    for line in printed.decode("latin-1").split("\n"):
        match line.split("\t"):
            case ["recursive", file, name]:
                found.recursive.add((file, name))
            case ["call", file, _, _, _] as fields:
                found.calls[file].append(fields[2:])
    return found


@dataclass
class Trial:
    """An export beside its originals."""

    recursive: int
    still_recursive: int
    changed: int = 0
    # The compared calls that returned, and the changed procedures whose new code ran in one of those.
    calls: int = 0
    reached: set[str] = field(default_factory=set)
    differences: list[str] = field(default_factory=list)

    @property
    def share(self) -> float:
        return 1 - self.still_recursive / self.recursive

    def compare(self, before: list[list[str]], after: list[list[str]]) -> int | None:
        """Count the calls of one file up to the first that differs, and return the position of that."""
        for position, (old, new) in enumerate(zip_longest(before, after, fillvalue=["stops", "", ""])):
            if old[:2] != new[:2]:
                # A call that is nearly too slow can end either way. Later calls then get other arguments.
                endings = {old[0], new[0]}
                return None if "slow" in endings or endings == {"fails", "endless"} else position
            if new[0] == "returns":
                self.calls += 1
                self.reached.update(new[2].split())
        return None


def exported(body: str, flags: str, is_weighed: bool = False) -> tuple[Run, Path]:
    """The result, and the folder of its export. Only weighing its memory needs GNU time."""
    folder = Path(tempfile.mkdtemp(dir=SCRATCH.name))
    written: list[str | Path] = ["--export", folder / "after", "-o", folder / "result.json"]
    command = [binary(), "learn", *files(body), *flags.split(), "-q", *written]
    seconds, _, megabytes = weighed(command) if is_weighed else (*timed(command), 0.0)
    output("verify", folder / "result.json")
    return Run(json.loads((folder / "result.json").read_text()), seconds, megabytes), folder / "after"


def trial(run: Run, after: Path, makes_calls: bool) -> Trial:
    scheme, before = run.result["scheme"], after.with_name("before")
    changes = [own for own in scheme["procedures"] if "rewritten" in own]
    plan = {}
    for file in scheme["files"]:
        # An export keeps as many of a file's folders as tell it from the others.
        parts = Path(file["name"]).parts
        name = next(own for start in range(1, len(parts)) if (after / (own := Path(*parts[start:]))).exists())
        (before / name).parent.mkdir(parents=True, exist_ok=True)
        (before / name).write_bytes(Path(file["name"]).read_bytes())
        plan[str(name)] = [
            own["name"] for own in changes if makes_calls and own["rewritten"] in file["rewritten"]
        ]
    with ThreadPoolExecutor(2) as pool:
        old, new = pool.map(lambda folder: transcript(folder, plan), (before, after))
    found = Trial(len(old.recursive), len(old.recursive & new.recursive), len(changes))
    for source in sorted({*old.calls, *new.calls}):
        difference = found.compare(old.calls[source], new.calls[source])
        if difference is None:
            continue
        # The order of a hash table depends on addresses. That also differs between two runs of the original.
        again = transcript(before, {own: names if own == source else [] for own, names in plan.items()})
        if again.calls[source][: difference + 1] == old.calls[source][: difference + 1]:
            sides = (side.calls[source][difference:][:1] for side in (old, new))
            found.differences.append(f"{source}: " + ", but in the export ".join(map(str, sides)))
    return found


def bodies() -> None:
    """It fails if a changed procedure does anything else than before."""

    def rows() -> Rows:
        for body in BODIES:
            run, folder = exported(body, FLAGS, is_weighed=True)
            found = trial(run, folder, makes_calls=True)
            if found.differences:
                sys.exit("\n".join(found.differences))
            others = (trial(*exported(body, f"{FLAGS} {flags}"), False) for flags in VARIANTS.values())
            yield [
                *(body, len(files(body)), run.usage, found.recursive),
                *(f"{own.share:.1%}" for own in (found, *others)),
                *(found.changed, len(found.reached), f"{found.calls:,}"),
            ]

    losses = ["lose it", *VARIANTS]
    table(["code", "files", "takes", "recursive", *losses, "changed", "reached", "calls"], rows())
