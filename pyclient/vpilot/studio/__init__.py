"""The studio: one local web page to look through datasets, and to watch, drive and record a live world."""
