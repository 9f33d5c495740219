import io
import sys
from unittest import mock

import pytest

from ardock.files.binary import nested


@pytest.fixture
def without_a_child(monkeypatch):
    """Runs the child's script in this process, which saves importing its libraries each time."""

    def output_of(script, raw, size, *arguments):
        stdin, stdout = io.TextIOWrapper(io.BytesIO(raw)), io.TextIOWrapper(io.BytesIO())
        with mock.patch.multiple(sys, stdin=stdin, stdout=stdout, argv=[script, *arguments]):
            nested.main()
        return stdout.buffer.getvalue()

    monkeypatch.setattr(nested, "output_of", output_of)
