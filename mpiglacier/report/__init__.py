"""What people read: the scores, the figures and the page."""
