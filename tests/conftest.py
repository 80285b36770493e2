import gc
import os

import pytest


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """A machine that runs CI has everything, so there a skipped test is a failed one."""
    report = yield
    if report.skipped and os.environ.get("FAIL_ON_SKIP"):
        report.outcome, report.longrepr = "failed", f"Skipped, which CI does not allow: {report.longrepr[-1]}"
    return report


def pytest_collection_finish():
    """Spare the collector the modules, and the short-lived objects of which queries and frames make so many."""
    gc.freeze()
    gc.set_threshold(20_000)


def pytest_collection_modifyitems(items):
    if os.environ.get("TEST_DATABASE_URL"):
        items[:] = [item for item in items if not item.get_closest_marker("sqlite_only")]


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    """One more than there are cores, since the tests with real processes spend part of their time waiting."""
    return (os.cpu_count() or 1) + 1
