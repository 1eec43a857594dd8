import io

import pytest

from pfgen.logs import Column, LogSchema, open_log

ONE_READING = LogSchema((), (Column("y", -5000, 5000),), (Column("x", -5000, 5000),))


@pytest.fixture(scope="session")
def read():
    """Reads all the rows of a log. A str or bytes is the log's content."""

    def read(source, schema=ONE_READING, **columns):
        content = source.encode() if isinstance(source, str) else source
        with open_log(io.BytesIO(content) if isinstance(content, bytes) else source, schema, columns) as log:
            return list(log)

    return read


@pytest.fixture(scope="session")
def readings(read):
    """The values of `y`, with None where it is absent."""
    return lambda source, **columns: [row.values.get("y") for row in read(source, **columns)]


@pytest.fixture(scope="session")
def one_reading():
    return ONE_READING
