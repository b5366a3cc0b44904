"""What is read and written: configs, tables, results and checkpoints."""
