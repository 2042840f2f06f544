"""Whole processes, timed from outside."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

SNLS = [str(Path(sys.executable).with_name("snls"))]
CONFIGS = Path(__file__).resolve().parent.parent / "configs"
SAMPLE_SECONDS = 0.25


@dataclass(frozen=True)
class Usage:
    seconds: float
    cpu_seconds: float  # of all its processes
    largest_bytes: int  # the peak resident memory of the largest process
    total_bytes: int  # the sum of those peaks
    output: str


def _peak_bytes(process: psutil.Process) -> int:
    """Linux keeps the true peak, so a sample misses nothing that came before it."""
    status = Path(f"/proc/{process.pid}/status")
    lines = status.read_text().splitlines() if status.exists() else []
    return next((1024 * int(line.split()[1]) for line in lines if line.startswith("VmHWM")), process.memory_info().rss)


def _children_cpu_seconds() -> float:
    times = os.times()
    return times.children_user + times.children_system


def measure(command: list[str], folder: Path, one_core: bool = False) -> Usage:
    peaks: dict[int, int] = {}
    with tempfile.TemporaryFile("w+", encoding="utf-8") as output:
        began, cpu_before = time.perf_counter(), _children_cpu_seconds()
        process = psutil.Popen(command, cwd=folder, stdout=output, stderr=subprocess.STDOUT)
        if one_core and hasattr(process, "cpu_affinity"):
            process.cpu_affinity(process.cpu_affinity()[-1:])
        sampled = began
        while process.poll() is None:
            time.sleep(0.005)
            if time.perf_counter() - sampled > SAMPLE_SECONDS:
                sampled = time.perf_counter()
                with suppress(psutil.Error, OSError):
                    for each in (process, *process.children(recursive=True)):
                        peaks[each.pid] = max(peaks.get(each.pid, 0), _peak_bytes(each))
        seconds = time.perf_counter() - began
        output.seek(0)
        text = output.read()
    if process.returncode:
        sys.exit(f"{' '.join(command)} failed:\n{text}")
    cpu_seconds = _children_cpu_seconds() - cpu_before
    return Usage(seconds, cpu_seconds, max(peaks.values(), default=0), sum(peaks.values()), text)


def run_command(config: Path, settings: dict[str, object], *options: str) -> list[str]:
    overrides = [part for key, value in settings.items() for part in ("--set", f"{key}={value}")]
    return [*SNLS, "run", str(config), "--force", "-o", "results.h5", *overrides, *options]


def warm_cache(folder: Path) -> None:
    measure([sys.executable, "-c", "from snls_cli.engine.compiled.machine import load_machine; load_machine()"], folder)


def print_table(header: list[str], rows: list[list[str]]) -> None:
    """In Markdown, as `docs/background/performance.md` holds it."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    for cells in (header, ["-" * width for width in widths], *rows):
        print("| " + " | ".join(cell.ljust(width) for cell, width in zip(cells, widths, strict=True)) + " |")
    print(flush=True)
