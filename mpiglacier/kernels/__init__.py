"""What the compiled code of every model is made with, and where it is kept."""
