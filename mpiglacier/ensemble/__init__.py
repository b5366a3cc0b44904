"""Members over ranks: the cycle, the exchange and the checkpoints."""
