"""Designing an index in a notebook, on the engine, rules and checks that run it in production."""

from indexledger.research.backtesting import Backtest, backtest
from indexledger.research.comparison import Comparison, what_if
from indexledger.research.history import History, ResearchWarning
from indexledger.research.ledgers import open_ledger

__all__ = ["Backtest", "Comparison", "History", "ResearchWarning", "backtest", "open_ledger", "what_if"]
