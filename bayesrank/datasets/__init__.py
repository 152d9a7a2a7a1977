"""Data sets by name: small published tables that ship with the package, and public downloads."""

from bayesrank.datasets._catalog import fetch, get, load, names

__all__ = ["fetch", "get", "load", "names"]
