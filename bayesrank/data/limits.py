"""Moved to ``bayesrank.rows.limits``."""

from bayesrank.rows.limits import MAX_CLASS_COUNTS as MAX_CLASS_COUNTS
from bayesrank.rows.limits import MAX_JUDGES as MAX_JUDGES
from bayesrank.rows.limits import check_judges_fit as check_judges_fit
from bayesrank.rows.limits import check_memory as check_memory
