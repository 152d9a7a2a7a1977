"""Where downloads and computed tables are kept between runs."""

import os
from pathlib import Path

import platformdirs


def cache_folder() -> Path:
    """The folder named by ``BAYESRANK_CACHE``, or else the user's cache folder."""
    return Path(os.environ.get("BAYESRANK_CACHE") or platformdirs.user_cache_dir("bayesrank"))
