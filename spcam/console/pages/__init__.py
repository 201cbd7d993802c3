"""The four steps of the tutorial."""
