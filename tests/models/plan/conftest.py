import pytest


def pytest_collection_modifyitems(items):
    """One worker takes all these tests, so that no other waits for their kernels."""
    for item in items:
        if item.path.parent.name == "plan":
            item.add_marker(pytest.mark.xdist_group("plan"))
