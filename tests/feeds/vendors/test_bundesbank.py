from tests.feeds.samples import figures, refusal, table, told

GERMAN = table(
    '"";XX.D.RATE;XX.D.RATE_FLAGS',
    '"";Ein Zins, täglich;',
    *("Dimension;Eins;", "Einheit;% p.a.;", "Stand vom;03.01.2024 10:00:00 Uhr;"),
    *("2024-01-01;.;Kein Wert vorhanden", "2024-01-02;3,905;", '"";"Eine Bemerkung.";'),
)
ENGLISH = table(
    '"",XX.D.USD.EUR.A,XX.D.USD.EUR.A_FLAGS,XX.D.GBP.EUR.A,XX.D.GBP.EUR.A_FLAGS',
    *(
        '"",Dollar,,Pound,',
        "unit,USD,,GBP,",
        "unit multiplier,one,,one,",
        "last update,2024-01-03 15:00:00,,,",
    ),
    "2024-01-02,1.2345,,0.85,Provisional value",
)


def test_the_german_download_has_decimal_commas():
    assert figures(GERMAN, "rates", series="EURIBOR3M") == ["EURIBOR3M 01-02 3.905"]


def test_each_series_has_a_column_of_remarks():
    assert figures(ENGLISH, "rates") == ["ECB:GBP 01-02 0.85", "ECB:USD 01-02 1.2345"]
    assert "Provisional value" in told(ENGLISH, "rates")


def test_the_unit_must_fit_the_series():
    assert "percent" in refusal(GERMAN, "rates", series="ECB:USD")
    assert "is in GBP" in refusal(GERMAN.replace("% p.a.", "GBP"), "rates", series="ECB:USD")
    assert "'Millionen'" in refusal(GERMAN.replace("Eins", "Millionen"), "rates", series="DFR")


def test_a_month_is_not_a_day():
    assert "'2024-01' is not a date" in refusal(
        GERMAN.replace("2024-01-02", "2024-01"), "rates", series="DFR"
    )
