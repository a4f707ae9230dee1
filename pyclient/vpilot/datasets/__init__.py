"""Datasets: a folder of WebDataset shards, with an index for random access and selection by label."""

from vpilot.datasets.dataset import Dataset, open_dataset

__all__ = ["Dataset", "open_dataset"]
