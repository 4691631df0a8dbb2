import pandas as pd

# The review effective on Friday 15 March 2024 has its cut-off on the 8th, and its weights on the 13th.
DAYS = pd.bdate_range("2024-03-01", "2024-03-20")


def steps(days=DAYS, **companies):
    """Each company's closes, by the day of the month from which they hold."""
    columns = {
        name: {days[0].replace(day=d): close for d, close in own.items()} for name, own in companies.items()
    }
    return pd.DataFrame(columns).sort_index().ffill().reindex(days, method="ffill")


# Equal halves give 1100 from the 5th. Reweighted, A's next 10% adds 5%: 1155. Left alone it gives 1160.
CLOSES = steps(A={1: 10, 4: 11, 5: 12, 19: 13.2}, B={1: 40})
