"""Files of trades, which are streamed."""
