import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hydrobridge.files.json_stream import JsonStream

VALUES = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(), inner, max_size=3),
)


def stream_of(text, size):
    return JsonStream(text[at : at + size] for at in range(0, len(text), size))


@given(st.dictionaries(st.text(), st.lists(VALUES)), st.integers(1, 9), st.sampled_from([None, 2]))
def test_blocks_may_end_anywhere(content, size, indent):
    text = json.dumps(content, indent=indent)
    stream = stream_of(text, size)
    found = {name: list(stream.items()) for name in stream.names()}
    stream.require_end()
    assert found == json.loads(text, parse_float=str, parse_int=str, parse_constant=str)


@pytest.mark.parametrize("text", ["[1,\n2\n3]", "[1,\n2,\n]", '[\n\n{"a": 1', "[1\n]\n]"])
def test_a_fault_has_its_line(text):
    stream = stream_of(text, 2)
    with pytest.raises(ValueError, match="line 3"):
        (list(stream.items()), stream.require_end())
