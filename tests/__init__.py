import os

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the workers use every core already

pytest.register_assert_rewrite("tests.bench", "tests.support")
