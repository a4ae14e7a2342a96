"""What the benchmarks share."""

import csv
import os
import resource
import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from loky import ProcessPoolExecutor

from dofp_opt.simulation.scenario import Scenario, load_scenario


def data_folder() -> Path:
    if not (folder := os.environ.get("DOFP_DATA")):
        sys.exit("Set DOFP_DATA to the folder that holds states/, ortec/ and multi-trip/.")
    return Path(folder)


def listed_optima() -> dict[str, dict[str, str]]:
    """The rows of the sample states' optima.csv, by state."""
    with (data_folder() / "states" / "optima.csv").open() as file:
        return {row["state"]: row for row in csv.DictReader(file)}


def scenario(name: str) -> Scenario:
    ortec = next((data_folder() / "ortec").glob("*.txt")) if name.startswith("ort") else None
    return load_scenario(name, ortec)


def print_table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """In Markdown, each row as soon as it is known."""
    print("\n| " + " | ".join(headers) + " |\n|---" + "|--:" * (len(headers) - 1) + "|", flush=True)
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def in_fresh_process(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """The function's result, and the process's peak memory in MB."""
    with ProcessPoolExecutor(1) as executor:
        return executor.submit(_with_memory, function, arguments).result()


def _with_memory(function: Callable[..., Any], arguments: tuple[Any, ...]) -> tuple[Any, float]:
    result = function(*arguments)
    status = Path("/proc/self/status")
    if status.exists():
        # On Linux, getrusage would count the memory of the process that started this one.
        return result, int(status.read_text().split("VmHWM:")[1].split()[0]) / 1024
    return result, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
