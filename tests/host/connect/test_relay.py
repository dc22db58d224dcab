from hypothesis import given
from hypothesis import strategies as st

from coastwise.connect.relay import Merger

ORDER = b"$PCWC,1*2A\r\n"
STREAM = b"$GNRMC,first*00\r\n$GNGGA,second*00\r\n" * 20


@given(st.lists(st.tuples(st.integers(0, 40), st.floats(0, 0.1), st.booleans()), max_size=60))
def test_fixes_go_on_at_once_and_whole_whenever_orders_come(reads):
    merger, sent, taken, now, last_byte = Merger(), b"", 0, 0.0, 0.0
    for count, pause, has_order in reads:
        now += pause
        if has_order:
            merger.add(ORDER, now)
        count = count or now - last_byte > 0.25  # a source does not pause for long within a sentence
        data, taken, last_byte = STREAM[taken : taken + count], taken + count, now if count else last_byte
        sent += merger.merged(data, now)
        assert sent.replace(ORDER, b"") == STREAM[:taken]
    assert all(part.endswith(b"\n") for part in sent.split(ORDER)[:-1] if part) or taken >= len(STREAM)


def test_an_order_waits_for_the_end_of_a_burst_but_not_for_ever():
    merger = Merger()
    merger.add(ORDER, 10)
    assert merger.merged(b"$A*41\r\n", 10) + merger.merged(b"", 10.01) == b"$A*41\r\n"
    assert merger.merged(b"", 10.03) == ORDER
    merger.add(ORDER, 11)
    assert merger.merged(b"$A*41\r\n$B", 11.5) == b"$A*41\r\n$B"
    assert merger.merged(b"*42\r\n$C", 12.1) == b"*42\r\n" + ORDER + b"$C"
    merger.add(ORDER, 12.1)
    assert (merger.merged(b"", 12.2), merger.merged(b"", 12.5)) == (b"", ORDER)
