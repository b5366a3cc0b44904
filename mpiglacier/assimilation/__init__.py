"""Arrays in, arrays out: the filter and its scores. Members are always in rows."""
