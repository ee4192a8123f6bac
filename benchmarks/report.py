"""The table of results."""

import os
import platform
from pathlib import Path
from statistics import median
from typing import NamedTuple


class Row(NamedTuple):
    measure: str
    samples: list[float]
    unit: str
    at_least: float | None = None
    at_most: float | None = None

    @property
    def result(self):
        middle, low, high = map(
            _figure, (median(self.samples), min(self.samples), max(self.samples))
        )
        spread = f" ({low} to {high})" if len(self.samples) > 1 else ""
        return f"{middle} {self.unit}{spread}"

    @property
    def verdict(self):
        middle = median(self.samples)
        if self.at_least is not None:
            return f"≥ {self.at_least:g}: {'met' if middle >= self.at_least else 'MISSED'}"
        if self.at_most is not None:
            return f"≤ {self.at_most:g}: {'met' if middle <= self.at_most else 'MISSED'}"
        return ""


def ratios(numerators, denominators):
    """Round by round, so that both sides of a ratio met the same machine."""
    return [a / b for a, b in zip(numerators, denominators, strict=True)]


def print_report(rows):
    print(f"\n{_processor()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| Measure | Median (range) | Target |\n|---|---|---|")
    for row in rows:
        print(f"| {row.measure} | {row.result} | {row.verdict} |")


def _figure(value):
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _processor():
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return next(names, platform.machine())
