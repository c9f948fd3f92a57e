"""The options that keep the kernels' compile time short."""

import numpy as np

from ga.jit import ALLOCATING, INNER, njit


def test_a_kernel_is_compiled_once_whatever_constants_it_is_given():
    @njit(**INNER)
    def scaled(number, factor):
        return number * factor

    @njit()
    def outer(number):
        return scaled(number, 2) + scaled(number, -1) + scaled(3, number)

    assert outer(5) == 20
    assert len(scaled.signatures) == 1


def test_an_inner_kernel_becomes_machine_code_only_in_its_callers():
    @njit(**ALLOCATING)
    def ones(count):
        return np.ones(count)

    first, second = njit()(lambda n: ones(n).sum()), njit()(lambda n: len(ones(2 * n)))
    assert (first(3), second(3)) == (3, 6)
    (compiled,) = ones.overloads.values()
    assert compiled.fndesc.mangled_name + ":" not in compiled.library.get_asm_str()
