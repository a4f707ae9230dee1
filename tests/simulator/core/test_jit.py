import numba
import numpy as np
import pytest

from vpilot_sim.core import jit


@pytest.mark.parametrize("package", ["vpilot_sim", "deepgtav"])
def test_a_kernels_stamp_follows_what_it_imports(tmp_path, monkeypatch, package):
    monkeypatch.setitem(jit._PACKAGES, package, tmp_path)
    (tmp_path / "outer.py").write_text(f"from {package}.middle import (\n    step,\n)\n")
    (tmp_path / "middle.py").write_text(f"from {package} import inner\n")

    def stamp(inner, unrelated):
        (tmp_path / "inner.py").write_text(inner)
        (tmp_path / "unrelated.py").write_text(unrelated)
        return jit.source_digest.__wrapped__(tmp_path / "outer.py")

    assert stamp("GRIP = 1", "a = 1") == stamp("GRIP = 1", "a = 2") != stamp("GRIP = 2", "a = 1")


def test_a_kernel_without_dispatch_gives_the_same_and_refuses_other_arrays():
    total = jit.without_dispatch(numba.njit(lambda parts: parts[0].sum() + parts[1]))
    assert [total((np.arange(count, dtype=float), 0.5)) for count in (3, 5)] == [3.5, 10.5]
    with pytest.raises(TypeError):
        total((np.zeros(3, np.float32), 0.5))
