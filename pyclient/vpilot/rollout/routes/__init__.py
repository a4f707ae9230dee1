"""Routes from A to B: their files, their hazards, and the judge of a run."""
