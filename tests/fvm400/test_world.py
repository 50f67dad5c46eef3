import statistics
from datetime import UTC, datetime

import pytest

from support import START, make_device, sent


def reading(device, time):
    return [int(value) for value in sent(device.step(time, b"?"))[2:-3].split(b",")]


def test_the_main_field_has_the_published_test_values():
    # NOAA's test values for WMM2020: 2020.0, at sea level, 80 N 0 E.
    start = datetime(2020, 1, 1, 3, tzinfo=UTC).timestamp()
    field = {"latitude": 80, "longitude": 0, "elevation": 0, "daily": 0, "noise": 0}
    assert reading(make_device("fvm400", start=start, field=field), start) == pytest.approx(
        [6570.4, -146.3, 54606.0], abs=1
    )


def test_a_value_depends_on_seed_and_time_alone():
    field = {"noise": 20, "events": [{"kind": "storm", "duration": "10m"}]}
    eager, lazy, other = (make_device("fvm400", seed=seed, field=field) for seed in (1, 1, 2))
    for tenth in range(1000):
        reading(eager, START + tenth / 10)
    assert reading(eager, START + 100) == reading(lazy, START + 100) != reading(other, START + 100)


def test_noise_has_the_size_that_was_asked_for():
    device = make_device("fvm400", field={"constant": [1000, 0, 0], "noise": 50})
    values = [reading(device, START + second)[0] for second in range(2000)]
    assert statistics.mean(values) == pytest.approx(1000, abs=4)
    assert statistics.stdev(values) == pytest.approx(50, rel=0.06)


def test_the_field_is_lowest_near_local_noon():
    device = make_device("fvm400", field={"longitude": 90, "noise": 0, "daily": 100})
    north = {hour: device.field.at(START - 43200 + hour * 3600)[0] for hour in range(24)}
    assert min(north, key=north.get) == 6


@pytest.mark.parametrize(
    ("event", "values"),
    [
        ({"kind": "step", "duration": 20}, [0, 100, 100, 100, 0]),
        ({"kind": "ramp", "duration": 20}, [0, 0, 25, 75, 100]),
        ({"kind": "sine", "period": 20}, [0, 0, 100, -100, 0]),
    ],
)
def test_events_have_their_shapes(event, values):
    device = make_device("fvm400", field={"constant": [0, 0, 0], "events": [{**event, "at": 10}]})
    assert [reading(device, START + second)[0] for second in (9, 10, 15, 25, 40)] == values


def test_a_storm_depresses_the_field_and_passes():
    events = [{"kind": "storm", "duration": "1h", "amplitude": [400, 0, 0]}]
    device = make_device("fvm400", field={"constant": [0, 0, 0], "events": events})
    values = [reading(device, START + minute * 60)[0] for minute in range(62)]
    assert min(values) < -200
    assert values[0] == values[-1] == 0
