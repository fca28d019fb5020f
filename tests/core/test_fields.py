import json

from hypothesis import given
from hypothesis import strategies as st

from hvmap.core.fields import FIELDS, SiteRecord
from hvmap.core.flags import Flag, Quality


@given(st.frozensets(st.sampled_from(Flag)), st.sampled_from(Quality), st.floats(0.01, 100))
def test_a_record_comes_back_from_its_cells(flags, quality, f0):
    site = SiteRecord(f0=f0, quality=quality, flags=flags, message="Why")
    cells = site.cells(FIELDS)
    assert {type(value) for value in cells.values()} <= {str, float, type(None)}
    assert SiteRecord.of(cells) == site == SiteRecord.of(json.loads(json.dumps(site.filled_cells())))


def test_a_flag_is_a_whole_word_and_only_a_plain_number_is_read_from_text():
    site = SiteRecord.of(
        {"flags": "flatline, hedge, excluded", "f0": "2,4", "quality": "splendid", "a0": "3.5", "t0": "nan"}
    )
    assert site == SiteRecord(flags=frozenset({Flag.EXCLUDED}), a0=3.5)
