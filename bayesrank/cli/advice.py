"""Messages that were written for Python, as they should read in the shell."""

import re
import shlex

from bayesrank.cli.sources import READING_OPTIONS
from bayesrank.rows.safe_text import printable

_KEYWORDS = (
    *READING_OPTIONS,
    *("normalizer", "chains", "draws", "tune", "target_accept", "points", "by", "cut"),
    *("covariates", "rank", "value", "cycle", "group", "set_size", r"(?<!\()population"),
)
_QUOTED = r"""(?:"[^"]*"|'[^']*')"""
# Not straight after a quotation mark, where it is the start of somebody's item or column.
_OPTION = re.compile(
    rf"""(?<![\w"'])({"|".join(_KEYWORDS)})="""
    rf"(?:({_QUOTED})|([\d.]*\d)|\[((?:{_QUOTED}|[^\]])*)\])?"
)


def as_shell_advice(message: str) -> str:
    """Turn advice such as ``kind="ranks"`` into ``--kind ranks``, on one harmless line."""

    def as_flag(match: re.Match) -> str:
        keyword, text, number, listed = match.groups()
        if text:
            value = shlex.quote(text[1:-1])
        else:
            value = number or re.sub(rf"({_QUOTED})|, ", lambda x: x[1] or " ", listed or "")
        return f"--{keyword.replace('_', '-')} {value}".rstrip()

    flagged = _OPTION.sub(as_flag, message).replace("nests=", "--nest").replace("pairs=", "--pair")
    return printable(flagged)
