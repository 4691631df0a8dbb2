import pytest

from tests.feeds.samples import ALFA_ISIN, BETA_ISIN, OTHER_ISIN, RECORD, facts, figures, table, told

HEADER = '\ufeffName;ISIN;Symbol;Market;Currency;"last Price";"Time Zone";Volume;'
HEADER += '"Closing Price";"Closing Price DateTime"'
NOTES = ('"Made-up Equities"', '"03 Jan 2024"', '"All figures are made up."')
ROWS = (
    f'Alfa;{ALFA_ISIN};ALFA;"Euronext Amsterdam";EUR;10.40;CET;100;10.50;02/01/2024',
    f'Beta;{BETA_ISIN};BETA;"Euronext Brussels, Amsterdam";EUR;-;-;-;40.00;02/01/2024',
    f'Gamma;{OTHER_ISIN};-;"Euronext Growth Paris";EUR;-;-;-;-;-',
    f'Alfa;{ALFA_ISIN};2ALFA;"Trading After Hours";EUR;9;CET;1;9.00;02/01/2024',
)
LIST = table(HEADER, *NOTES, *ROWS)


@pytest.mark.parametrize("padding", ["", ";" * 9])
def test_the_list_gives_each_instruments_main_market(padding):
    read = facts(table(HEADER, *(note + padding for note in NOTES), *ROWS), "instruments")
    assert [(each.instrument, each.market) for each in read] == [
        ("ALFA", "XAMS"),
        ("BETA", "XBRU"),
        (OTHER_ISIN, "ALXP"),
    ]
    assert "'Trading After Hours'" in told(LIST, "instruments")


def test_the_country_is_the_options_or_that_on_record_or_the_isins():
    assert [each.country for each in facts(LIST, "instruments", record=RECORD)] == ["NL", "BE", "NL"]
    assert "--country" in told(table(HEADER, *NOTES, ROWS[0]), "instruments")
    chosen = facts(LIST, "instruments", country="lu", where=["Market=Euronext Amsterdam"])
    assert [(each.instrument, each.country) for each in chosen] == [("ALFA", "LU")]


def test_the_list_also_holds_closes():
    assert figures(LIST, skip_unknown=True) == ["ALFA 01-02 10.50", "BETA 01-02 40.00"]
