import numpy as np
import pytest

from bayesrank import DataError, DataWarning, read

CURRENT = """\
# FILE NAME: drinks.toi
# DATA TYPE: toi
# NUMBER ALTERNATIVES: 4
# NUMBER VOTERS: 4
# NUMBER UNIQUE ORDERS: 3
# ALTERNATIVE NAME 1: tea: green, hot
# ALTERNATIVE NAME 2: coffee
# ALTERNATIVE NAME 3: juice
# ALTERNATIVE NAME 4: milk
2: 2,3,4,1
1: 4, {1, 3}
1: 3
"""
LEGACY = "4\n1,tea: green, hot \n2,coffee\n3,juice\n4,milk\n4,4,3\n2,2,3,4,1\n1,4,{1,3}\n1,3\n"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "drinks.toi"


@pytest.mark.parametrize("text", [CURRENT, LEGACY])
def test_reads_orderings(path, text):
    path.write_text(text)
    with pytest.warns(DataWarning, match="2 of 4 judges left items unranked"):
        data = read(path)
    assert data.items == ("tea: green, hot", "coffee", "juice", "milk")
    assert data.ranks.tolist() == [[4, 1, 2, 3], [4, 1, 2, 3], [2, 4, 2, 1], [2, 2, 1, 2]]
    assert read(path, unranked="unseen").ranks[2:].tolist() == [[2, 0, 2, 1], [0, 0, 1, 0]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CURRENT.replace("VOTERS: 4", "VOTERS: 5"), "claims 5 voters, but the file holds 4"),
        (CURRENT.replace("ORDERS: 3", "ORDERS: 2"), "claims 2 unique orders"),
        (CURRENT.replace("ALTERNATIVES: 4", f"ALTERNATIVES: {10**12}"), "alternatives"),
        (CURRENT.replace("1: 3\n", f"{10**12}: 3\n"), "line 12.*past the limit"),
        (CURRENT.replace("1: 3\n", "-1: 3\n"), "negative"),
        (CURRENT.replace("1: 3\n", "1: 5\n"), "line 12.*alternative 5"),
        (CURRENT.replace("1: 3\n", "1: 3,3\n"), "line 12.*'juice' is repeated"),
        (CURRENT.replace("3}", "3"), "line 11.*not a count and an order"),
        (CURRENT.replace("TYPE: toi", "TYPE: soi"), "line 11.*has a tie"),
        (CURRENT.replace("TYPE: toi", "TYPE: toc"), "line 11.*lists 3 of 4"),
        (CURRENT.replace("TYPE: toi", "TYPE: cat"), "not rankings"),
        (CURRENT.replace("milk", "juice"), "Duplicate item names"),
        (CURRENT.replace("NAME 4", "NAME 3"), "named twice"),
        (LEGACY.replace("4,4,3", "5,5,3"), "claims 5 voters"),
        (LEGACY.replace("4,4,3", "5,4,3"), "sum of counts"),
        (f"{10**12}" + LEGACY[1:], "1,000,000,000,000 alternatives"),
        ("a,b\n1,2\n", "rename it to .csv"),
    ],
)
def test_refuses(path, text, message):
    path.write_text(text)
    with pytest.raises(DataError, match=f"drinks.toi.*{message}"):
        read(path, unranked="last")


def test_refuses_arguments_for_tables(path):
    path.write_text(CURRENT)
    with pytest.raises(DataError, match="PrefLib"):
        read(path, kind="ranks")


@pytest.mark.parametrize(
    ("name", "twin"),
    [
        ("00001-00000002.soi", "dublin_west_2002"),
        ("00001-00000003.soi", "meath_2002"),
        ("00002-00000001.soi", "debian_2002"),
        ("00003-00000001.toc", "mariner"),
        ("00009-00000001.soc", "agh_2003"),
        ("00017-00000001.toi", "berkeley_2010"),
        ("00024-00000002.soc", "dots"),
        ("00032-00000004.toi", "cujae_courses"),
    ],
)
@pytest.mark.parametrize("unranked", ["last", "unseen"])
def test_equals_its_csv_twin(public_data, name, twin, unranked):
    data = read(public_data / "preflib" / name, unranked=unranked)
    assert data == read(public_data / "csv" / f"{twin}.csv", unranked=unranked)


@pytest.mark.parametrize("name", ["00017-00000001.toi", "00024-00000002.soc"])
def test_legacy_holds_the_same_ballots(public_data, name):
    legacy = read(public_data / "preflib" / "legacy" / name, unranked="last")
    current = read(public_data / "preflib" / name, unranked="last")
    assert legacy.items == current.items
    np.testing.assert_array_equal(sorted(legacy.ranks.tolist()), sorted(current.ranks.tolist()))
