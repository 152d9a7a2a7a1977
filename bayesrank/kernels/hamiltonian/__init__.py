"""NUTS on a log density that is held as data, so that one compilation serves every model."""
