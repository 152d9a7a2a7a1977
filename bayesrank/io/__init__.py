"""Readers and writers of files. They work on plain ballots, which ``data`` makes Rankings of."""
