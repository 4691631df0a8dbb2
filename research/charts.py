"""A chart of levels."""

from typing import Any

import pandas as pd


def chart(levels: pd.DataFrame, title: str) -> Any:
    from plotly import graph_objects

    # Plotly reads some HTML in its labels, and a name is only text.
    title = title.replace("&", "&amp;").replace("<", "&lt;")
    lines = [
        graph_objects.Scatter(x=levels.index, y=column, name=str(name), mode="lines")
        for name, column in levels.items()
    ]
    layout = {"title": title, "yaxis_title": "Level", "hovermode": "x unified", "template": "plotly_white"}
    return graph_objects.Figure(lines).update_layout(**layout, showlegend=True, yaxis_hoverformat=",.2f")
