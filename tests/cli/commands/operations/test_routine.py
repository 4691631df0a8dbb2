from tests.cli.ledgers import PRICES
from tests.cli.running import as_csv, as_json, cli, write


def test_the_day_is_followed_from_its_prices_to_its_delivery(mine):
    def standing():
        [row] = as_csv("today")
        return row["date"], row["missing"], row["sent"], row["next_step"]

    write("late.csv", PRICES, "2024-01-09,ALFA,13")
    cli("import prices late.csv")
    assert standing() == ("2024-01-09", "BETA", "false", "load")
    moves = as_csv("calculate --through 2024-01-09 --dry-run --moves")
    assert [(row["instrument"], row["points"]) for row in moves] == [("ALFA", "50"), ("BETA", "0")]
    write("late.csv", PRICES, "2024-01-09,BETA,40")
    cli("import prices late.csv")
    cli("calculate --through 2024-01-09")
    cli("delivery record MINE --to funds")
    assert standing() == ("2024-01-09", "", "true", "")
    assert [row["recipients"] for row in as_json("delivery list")] == ["funds"]


def test_a_company_is_found_with_its_indices_and_closes(mine):
    assert [row["code"] for row in as_csv("search alf")] == ["ALFA"]
    assert "MINE   2024-01-02" in cli("company ALFA").out
    assert [row["value"] for row in as_csv("data prices BETA --from 2024-01-05")] == ["42", "40"]
