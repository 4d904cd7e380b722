import pytest
from pytest import approx
from records import values

import meantime

CLEAN = "time,status,count\n1200.5,F,2\n340.25,F,1\n2500,S,4\n810,F,1\n1900,F,3\n"


@pytest.fixture
def fitted(tmp_path):
    def fit(content, **settings):
        (path := tmp_path / "records.csv").write_bytes(
            content if isinstance(content, bytes) else content.encode()
        )
        return meantime.fit(path, "exponential", **settings)

    return fit


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
        CLEAN.replace(",", "\t").upper().encode("utf-16"),
        ("Pompes à eau\n\n" + CLEAN.replace(",", ";").replace(".", ",").replace("\n", "\n;;\n")).encode(
            "cp1252"
        ),
        "Exported,2024-03-01\n"
        + CLEAN.replace("1200.5", '"1,200.5"').replace("F", " Failed").replace("S", "suspended"),
        CLEAN.replace("F", "1").replace("S", "0").replace("time,status,count", "Age (h),Event,Qty"),
        CLEAN.replace("F", "no").replace("S", "yes").replace("status", "Censored"),
        "lower,upper,count\n1200.5,1200.5,2\n340.25,340.25,1\n2500,inf,3\n2500,,1\n810,810,1\n1900,1900,3\n",
    ],
)
def test_files_as_people_save_them(fitted, content):
    assert values(fitted(content), "mean failures suspensions") == approx([19251.25 / 7, 7, 4])


def test_the_reading_is_shown(fitted):
    result = fitted("Life (days),Status,Tag\n1,1,a\n3,0,b\n0,0,c\n")
    assert result.measures["mean"].value == approx(96)
    assert dict(result.tables["reading"].rows) == {
        "Status": "status: 0 = suspended, 1 = failed",
        "Life (days)": "time to failure or suspension, in days, converted to hours",
        "Tag": "not used",
    }
    assert any("row 4" in each for each in result.warnings)
    assert "every time is taken for a failure" in fitted("time,Zustand\n1,a\n2,b\n").warnings[0]


@pytest.mark.parametrize(
    ("dates", "settings"),
    [
        (["2024-02-01", "2024-03-13", "2024-03-02T12:00:00"], {}),
        (["01/02/2024", "13/03/2024", "02/03/2024 12:00"], {}),
        (["2/1/24", "3/13/24", "3/2/24 12:00 PM"], {}),
        (["1-Feb-2024", '"March 13, 2024"', "2024-03-02 14:00+02:00"], {}),
        (["01.02.2024", "", "02.03.2024 12:00"], {"date_order": "day-first", "records_end": "13.03.2024"}),
    ],
)
def test_pairs_of_dates(fitted, dates, settings):
    start, later, failure = dates
    result = fitted(f"start,end,status\n{start},{later},S\n{start},{failure},F\n", **settings)
    assert result.measures["mean"].value == approx((41 + 30.5) * 24)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Title\n\ntime\n5\n-2\n", 'row 5, column "time": a time cannot be negative'),
        ("time,status\n5,F\n0,F\n", "row 3, .*failure at time 0"),
        ("time,status\n5,F\nsoon,F\n", 'row 3, .*"soon" is not a number'),
        ("time,status\n5,F\n6,2\n", 'row 3, column "status": "2" is not a status'),
        ("time,status\n5,F\n6,\n", "row 3, .*status is missing"),
        ("time,status\n5,F\n,F\n", "row 3, .*time is missing"),
        ("time,count\n5,1.5\n", "row 2, .*not a possible number"),
        ("time,entry\n5,7\n", "row 2, .*entry must come before"),
        ("lower,upper\n5,3\n", "row 2, .*ends before it starts"),
        ("time;status\n1,500;F\n", "row 2, .*could be 1500 or 1.5"),
        ("start,end\n01/02/2024,03/04/2024\n", 'row 2, column "start": "01/02/2024" is ambiguous'),
        ("start,end\n13/02/2024,03/14/2024\n", "some have the day first and some the month"),
        ("start,end\n2024-02-30,2024-03-01\n", "row 2, .*not a day"),
        ("start,end\n2024-02-01,\n", "row 2, .*date at which the records end"),
        ("start,end\n45000,45100\n", "row 2, .*give their unit"),
        ("time,status\n5,interval\n", "row 2, .*needs a lower and an upper"),
        ("age,hours\n1,2\n", "could each be the time"),
        ("a,b\n1,2\n", "is known as a column of times"),
        ("time\n", "has no rows"),
        ("tag,time\nP1,5\nP2,6\nTotal:,11\n", 'row 4, column "tag": "Total:" marks a summary'),
    ],
)
def test_a_fault_names_its_row_and_cause(fitted, content, message):
    with pytest.raises(meantime.MeantimeError, match=message):
        fitted(content)


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("time (1000 h)\n1\n2\n", "no known unit of time"),
        ("number,time\n1,5\n2,6\n3,7\n4,8\n", "only numbers the rows"),
        ("time,count\n1,\n2,3\n", "empty count is taken for 1: row 2"),
        ("failure,time\n1,5\n2,6\n3,7\n", "every time is taken for a failure"),
    ],
)
def test_a_doubtful_reading_is_warned_of(fitted, content, warning):
    assert warning in fitted(content).warnings[0]


def test_unused_numbers_and_dates_are_warned_of_but_not_tags(fitted):
    result = fitted("tag,time,status,Anzahl,since\nP1,5,F,3,2024-03-01\nP2,6,S,2,\n")
    assert result.warnings[-1] == 'These columns are not used: "Anzahl", "since".'
