import pytest

import adacf._core as core


@pytest.fixture(params=core.simd_paths(), autouse=True)
def simd_path(request):
    before = core.simd()
    core.set_simd(request.param)
    yield
    core.set_simd(before)
