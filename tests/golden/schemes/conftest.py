import pytest


@pytest.fixture(params=["float", "golden"])
def engine(request):
    return request.param
