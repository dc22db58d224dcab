from datetime import date

import pytest

from coastwise.errors import InputError
from coastwise.parsing.times import counts_in_days, is_day_first, parse_date, parse_time


@pytest.mark.parametrize(
    ("seconds", "texts"),
    [
        (29100, ["8:05", "08:05:00", "8:05\u202fAM", "8h05", "08.05.00", "0,33681", "1899-12-30 08:05:00"]),
        (86700, ["24:05", "1.003472222222", "01/01/1900 00:05:00", "1 day, 0:05:00"]),
        (300, ["12:05 a.m.", "'00:05"]),
    ],
)
def test_a_time_is_the_same_however_it_is_spelt(seconds, texts):
    assert [parse_time(text, "") for text in texts] == [seconds] * len(texts)


@pytest.mark.parametrize("text", ["8.05", "0.25", "0.337", "805", "48:00", "13:00 PM", "2027-01-04 08:05"])
def test_a_time_in_doubt_is_refused(text):
    with pytest.raises(InputError, match=r"row 2: .* is not a time"):
        parse_time(text, "row 2")


def test_a_short_fraction_is_read_once_the_file_shows_that_it_counts_in_days():
    assert parse_time("0.25", "", counts_in_days(["0.25", "0.251389"])) == 6 * 3600
    assert not counts_in_days(["0.25", "0.45", "1.05"])


@pytest.mark.parametrize(
    "text",
    [
        *("2026-12-21", "2026/12/21", "20261221", "2026-12-21 00:00:00", "21.12.2026", "21. 12. 2026"),
        *("21/12/2026", "12/21/26", "21-12-2026", "21-Dec-26", "December 21, 2026", "46377"),
    ],
)
def test_a_date_is_the_same_however_it_is_spelt(text):
    assert parse_date(text, "") == date(2026, 12, 21)


@pytest.mark.parametrize(("other", "month"), [("13/02/2027", 2), ("02/13/2027", 1)])
def test_one_date_settles_the_order_of_the_rest(other, month):
    assert parse_date("01/02/2027", "", is_day_first(["01/02/2027", "", other])).month == month


@pytest.mark.parametrize("others", [[], ["2027-02-13"], ["13/02/2027", "02/13/2027"]])
def test_an_order_that_nothing_settles_is_named(others):
    with pytest.raises(InputError, match="could be 2027-02-01 or 2027-01-02"):
        parse_date("01/02/2027", "", is_day_first(others))


@pytest.mark.parametrize("text", ["2027-02-30", "13/13/2027", "26-12-21", "1 Smarch 2027", "1926-12-21"])
def test_what_is_no_date_is_refused(text):
    with pytest.raises(InputError, match="row 2: "):
        parse_date(text, "row 2")
