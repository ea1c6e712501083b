import threading

import pytest

from cutwise.errors import CutwiseWarning, held_notices, notify


def test_holding_notices_silences_no_other_thread_and_no_later_notice():
    with pytest.warns(CutwiseWarning) as given:  # noqa: PT031
        with held_notices() as held:
            notify("held")
            other = threading.Thread(target=notify, args=("beside",))
            other.start()
            other.join()
        notify("later")
    assert (held, [str(each.message) for each in given]) == (["held"], ["beside", "later"])
