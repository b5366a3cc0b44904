"""The physics of one glacier. Loops are compiled, and plain Python puts them together."""
