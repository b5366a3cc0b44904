import copy
import pickle

import numpy as np
import pytest

from mpiglacier.models.flowline.ice.state import Request
from mpiglacier.models.flowline.native.arguments import pack
from mpiglacier.models.flowline.native.unpacking import Packed
from tests.support import glacier


def test_python_packs_as_many_words_as_the_kernels_read():
    ice = glacier({})._glacier.ice
    assert len(pack(ice)) == 8 * Packed(type(ice)).words


@pytest.mark.parametrize("stops", [np.arange(4), np.ones(8)[::2], np.ones((2, 2))])
def test_an_array_that_the_kernels_would_misread_is_refused(stops):
    with pytest.raises(TypeError, match="contiguous array of float64"):
        pack(Request(np.empty(0), 0.0, stops, np.empty((4, 10)), 1))


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda value: pickle.loads(pickle.dumps(value))])
def test_a_copy_of_a_glacier_goes_on_alike_and_alone(clone):
    original = glacier({})
    original.advance(0.2)
    later = clone(original).advance(0.4)
    assert original.profile.year == 0.2
    np.testing.assert_array_equal(original.advance(0.4).surface, later.surface)
