"""One row a sample, with the columns that `--where` knows."""

import csv
from pathlib import Path

from vpilot.datasets.columns import COUNT_PREFIX, Scalar, scalars
from vpilot.datasets.dataset import Dataset
from vpilot.datasets.exports import frames


def write(dataset: Dataset, out: Path, progress: frames.Progress) -> None:
    columns = list(dict.fromkeys(["episode", "step", *dataset.columns]))
    with out.open("w", encoding="utf-8", newline="") as file:
        table = csv.writer(file)
        table.writerow(columns)
        for done, sample in enumerate(dataset, start=1):
            row = scalars(sample.labels)
            table.writerow(_cell(row.get(name, 0 if name.startswith(COUNT_PREFIX) else None)) for name in columns)
            progress(done)


def _cell(value: Scalar) -> Scalar:
    """Text that a spreadsheet would run as a formula is marked as text."""
    if isinstance(value, str) and (value.lstrip().startswith(("=", "+", "-", "@")) or value.startswith(("\t", "\r"))):
        return f"'{value}"
    return int(value) if isinstance(value, bool) else value
