"""Compare uqlib with specialised libraries. Run `make bench`, or `make bench TASKS="kl basis"`."""

import argparse
import os
import platform
import re
import sys
from importlib.metadata import version
from pathlib import Path

from benchmarks.peers import darcy, data, expansions, fields, multilevel, quasi, tables
from benchmarks.peers.race import Race, run_race

TASKS = {
    "field": [fields.FIELD],
    "fbm": [fields.MOTION],
    "kl": expansions.KL,
    "large-kl": expansions.LARGE_KL,
    "basis": [expansions.BASIS],
    "kriging": data.KRIGING,
    "regress": data.REGRESSION,
    "condition": tables.CONDITION,
    "fit": tables.FITS,
    "variogram": [tables.VARIOGRAM],
    "surrogate": [tables.SURROGATE],
    "scattered": [tables.FIRST_FIELD],
    "darcy": darcy.SOLVES,
    "saving": [multilevel.SAVING],
    "driver": [multilevel.DRIVER],
    "mlqmc": quasi.RACES,
}


def report(race: Race) -> bool:
    """Print a race, and say whether every entry computed the right thing."""
    scores = run_race(race)
    ours = scores["uqlib"].seconds
    ratio = min(scores[name].seconds for name in race.peers) / ours
    outcome = "met" if ratio >= race.target else "MISSED"
    print(f"\n{race.title}: {ratio:.1f}x, target {race.target:g}x {outcome}")
    for name, score in scores.items():
        right, accuracy = score.verdict
        print(
            f"  {name:32} {1e3 * score.seconds:10.4g} ms {score.seconds / ours:8.1f}x "
            f"{score.gigabytes:6.2f} GB  {accuracy}{'' if right else '  WRONG'}",
            flush=True,
        )
    return all(score.verdict[0] for score in scores.values())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tasks", nargs="*", help=f"some of {', '.join(TASKS)}; by default all")
    chosen = parser.parse_args().tasks or list(TASKS)
    if unknown := set(chosen) - set(TASKS):
        parser.error(f"there is no task {min(unknown)!r}. Choose from {', '.join(TASKS)}.")
    os.environ["UQLIB_STATIC"] = "1"  # no progress bars
    pinned = re.findall(r"^(\S+)==", Path(__file__).with_name("requirements.txt").read_text(), re.M)
    print(f"Python {platform.python_version()} on {platform.machine()}, {os.cpu_count()} cores")
    print(", ".join(f"{name} {version(name)}" for name in [*pinned, "stochastic"]))
    results = [report(race) for task in chosen for race in TASKS[task]]
    sys.exit(0 if all(results) else "Some results were wrong, so their times mean nothing.")
