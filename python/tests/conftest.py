"""The model that most tests use."""

import pytest

from holdfast import Model

SALE = """input price = 20
input count = 3
var total
always total == price * count
always price >= 5
"""


@pytest.fixture
def sale() -> Model:
    return Model(SALE, name="sale.hf")
