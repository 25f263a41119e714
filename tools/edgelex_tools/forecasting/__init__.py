"""Forecasts of one channel by several methods, and a backtest that compares them."""

BASELINES = ("last-value", "seasonal-naive", "long-seasonal-naive")
METHODS = ("tree", "lexicon", "lexicon-expected", "states", "seasons", *BASELINES)
