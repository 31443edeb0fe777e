import hashlib

import numpy as np
import pytest

from planlib import InputError, answer_key
from planlib.catalogue import MODELS, load
from planlib.core.inputs.seeds import seed_of


@pytest.mark.parametrize("seven", [7, 7.0, np.int64(7), "7", "007", " 7\n", "7.0", "+7", "７"])
def test_a_whole_number_is_its_own_seed_however_it_is_written(seven):
    assert seed_of(seven) == 7


def test_other_text_is_hashed_the_same_way_everywhere():
    assert seed_of("abc") == 0xBA7816BF8F01CFEA414140DE5DAE2223  # SHA-256's published example
    assert seed_of(" Zoë  Ng\t") == seed_of("zoe\u0308 ng")
    assert seed_of("ZOË") == int(hashlib.sha256(b"zo\xc3\xab").hexdigest()[:32], 16)
    ids = ["s1234", "s01234", "1234s", "1234", "12.34", "a@example.org", "a@example.com"]
    assert len(set(map(seed_of, ids))) == len(ids)


@pytest.mark.parametrize("bad", ["", " \t", "-1", -1, 1.5, None, True, b"s1"])
def test_what_is_no_id_is_refused(bad):
    with pytest.raises(InputError, match="seed must be a whole number"):
        seed_of(bad)


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
def test_variants_and_the_key_take_any_id(name):
    ids = [7, "007", "s1234", "S1234 ", "ada@example.org"]
    costs = answer_key(name, ids).cost
    assert costs.index.tolist() == ids
    assert costs.tolist() == [load(name).solve(load(name).variant(i)).cost for i in ids]
    assert costs.duplicated().tolist() == [False, True, False, True, False]
