"""The public data sets: where each is pinned, and how it is read."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from bayesrank.data.rankings import Rankings
from bayesrank.data.reading import read
from bayesrank.datasets import _conversion
from bayesrank.datasets._download import PinnedFile, in_data_folder, obtain
from bayesrank.errors import DataError


def _read_ballots(path: Path) -> Rankings:
    return read(path, unranked="last")


@dataclass(frozen=True)
class PublicData:
    """A pinned file, and the CSV table that may stand in for it in the data folder."""

    file: PinnedFile
    csv: str
    shape: tuple[int, int]
    convert: Callable[[Path], Rankings] = _read_ballots
    convert_csv: Callable[[Path], Rankings] = _read_ballots


def read_public(data: PublicData) -> Rankings:
    """Read the data set from the first place that has it."""
    table = in_data_folder(Path("csv", data.csv))
    if table is None or in_data_folder(data.file.local_name):
        with obtain(data.file) as path:
            return data.convert(path)
    mend = f"Delete it, or save {data.file.url} as {data.file.local_name} in the same data folder."
    try:
        rankings = data.convert_csv(table)
    except (KeyError, TypeError, ValueError) as error:
        raise DataError(f"{table} is not the expected table ({error}). {mend}") from error
    if (rankings.n_judges, rankings.n_items) != data.shape:
        raise DataError(
            f"{table} holds {rankings.n_judges:,} rankings of {rankings.n_items} items, not "
            f"{data.shape[0]:,} of {data.shape[1]}. {mend}"
        )
    return rankings


_PLMIX = ("cran/PLMIX", "72231d008877ef11bc945b17bd103aaa34f8b350")
_PREFLIB = ("fleverest/PrefLib-Data", "e70f12c3f1ee0dfa6f7974618522df0aa4ce9d91")
_BAYESMALLOWS = ("ocbe-uio/BayesMallows", "b1f045fd38e229bfa3c0e1bcdec20b97e0f4c123")
_PLACKETTLUCE = ("hturner/PlackettLuce", "411b1ef67e906ecad0b820dd54504712307cc14f")
_CONSRANK = ("cran/ConsRank", "b6d42ebf0f0a53cde578b9a4e0359dcf04af9c3c")
_MLOGIT = ("cran/mlogit", "9299242ef2590eb7955a43d784636c371936459d")

PUBLIC = {
    "apa": PublicData(
        PinnedFile(
            *_PLMIX,
            "data/d_apa.RData",
            "06bd9ac7e36a049070729f56735e78339089e788086cd1fa1037478e0bf88b54",
        ),
        "apa_complete.csv",
        (5738, 5),
        _conversion.apa_complete,
    ),
    "apa_all": PublicData(
        PinnedFile(
            *_PLMIX,
            "data/d_apa.RData",
            "06bd9ac7e36a049070729f56735e78339089e788086cd1fa1037478e0bf88b54",
        ),
        "apa_all.csv",
        (15449, 5),
        _conversion.apa_all,
    ),
    "dots": PublicData(
        PinnedFile(
            *_PREFLIB,
            "datasets/00024 - dots/00024-00000002.soc",
            "53d9b9ab0593c4de58bdf764168fe19fb3196a82b43ccc44310ff0fd7e2d3f44",
        ),
        "dots.csv",
        (794, 4),
    ),
    "agh": PublicData(
        PinnedFile(
            *_PREFLIB,
            "datasets/00009 - agh/00009-00000001.soc",
            "89e41d1c1670104889a687f69fa9b067c863d45c03eef4ffd64d08642d63d6ff",
        ),
        "agh_2003.csv",
        (146, 9),
    ),
    "meath": PublicData(
        PinnedFile(
            *_PREFLIB,
            "datasets/00001 - irish/00001-00000003.soi",
            "4c07ec8222fc749a9d18930d87a66528fb0eca06815b594c833cc7cf36729245",
        ),
        "meath_2002.csv",
        (64081, 14),
    ),
    "dublin_west": PublicData(
        PinnedFile(
            *_PREFLIB,
            "datasets/00001 - irish/00001-00000002.soi",
            "44732e5d9029ab7230284cb07fd83bef6e097e85a34e32ad487b4413a2641462",
        ),
        "dublin_west_2002.csv",
        (29988, 9),
    ),
    "potato": PublicData(
        PinnedFile(
            *_BAYESMALLOWS,
            "data/potato_visual.rda",
            "5693cc4acb0766e7103b001c45a71d07d5f103d08a89d87db7c2d1ff21eebff7",
        ),
        "potato_visual.csv",
        (12, 20),
        _conversion.rank_matrix,
    ),
    "sports": PublicData(
        PinnedFile(
            *_CONSRANK,
            "data/sports.rda",
            "b681603b4a7bbf480b8b262ecd12c946a378f35c43e190cc6a0887da68fdfe7d",
        ),
        "sports.csv",
        (130, 7),
        _conversion.rank_matrix,
    ),
    "gaming": PublicData(
        PinnedFile(
            *_MLOGIT,
            "data/Game.rda",
            "890279d9ff979c140d63aea8585bb5202c0def70ba0514d1b12f09916b18fd8a",
        ),
        "gaming.csv",
        (91, 6),
        _conversion.gaming,
    ),
    "occupations": PublicData(
        PinnedFile(
            *_PLMIX,
            "data/d_occup.RData",
            "66a0fb1692cd3d782ca5f0278031c3e4c7d9d6ca64386d8b37de1e91eb3f1989",
        ),
        "occupations.csv",
        (143, 10),
        _conversion.occupations,
    ),
    "nascar": PublicData(
        PinnedFile(
            *_PLACKETTLUCE,
            "data/nascar.rda",
            "d0d99e9e2781d24555396758c192d196c9efcf65f8680efb5336d9c054339363",
        ),
        "nascar_2002.csv",
        (36, 87),
        _conversion.nascar,
        _conversion.nascar_csv,
    ),
    "beaches": PublicData(
        PinnedFile(
            *_BAYESMALLOWS,
            "data/beach_preferences.rda",
            "54a0015fb9a4793115dd26651b38fe2ffdbe21b72dcbdc04554c1c081b3dd335",
        ),
        "beach_preferences.csv",
        (1442, 15),
        _conversion.beaches,
        _conversion.beaches_csv,
    ),
}
