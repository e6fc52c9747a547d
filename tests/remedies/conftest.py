"""The servers on which advice is followed."""

import pytest
from support.company import Company


@pytest.fixture(params=["enforcing", "stock"])
def company(request, rig):
    """Give a company on each kind of server: one with the enforcer, and a stock Kylin, which has gaps."""
    return Company(rig, is_stock=request.param == "stock")


@pytest.fixture
def enforcing(rig):
    return Company(rig, is_stock=False)


@pytest.fixture
def stock(rig):
    return Company(rig, is_stock=True)
