"""One row a sample, with the columns that `--where` knows."""

import csv
from pathlib import Path

from vpilot.config.text import spreadsheet_cell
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
    return int(value) if isinstance(value, bool) else spreadsheet_cell(value)
