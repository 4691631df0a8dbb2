from tests.office import Office, csv


def test_files_are_read_against_the_instruments_that_come_with_them(tmp_path):
    closes = csv(
        "date,symbol,series,close",
        *("2024-01-02,ALFA,EQ,10", "2024-01-02,ALFA,N2,98", "2024-01-02,OTHER,EQ,7"),
        kind="prices",
        options={"where": {"series": "EQ"}, "skip_unknown": True},
    )
    listed = csv("instrument,market,country,currency", "ALFA,XAMS,NL,EUR", kind="instruments")
    with Office(tmp_path, remote=True) as office:
        summary = office.ops.import_files("prices", [closes, listed]).summary
    assert (summary.recorded, summary.skipped) == (2, 2)
