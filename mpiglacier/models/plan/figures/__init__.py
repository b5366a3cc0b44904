"""The plan view's own figures."""
