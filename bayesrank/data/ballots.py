"""Moved to ``bayesrank.rows.ballots``."""

from bayesrank.rows.ballots import Ballots as Ballots
from bayesrank.rows.ballots import item_name as item_name
from bayesrank.rows.ballots import quote_names as quote_names
