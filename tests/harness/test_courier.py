"""When virtual time stays awake for a pty's bytes."""

import contextlib
import time

import pytest

from dryport.harness.clock import courier


def watched(monkeypatch, messages, *, sleeps, has_idle_core):
    """For each message, whether the courier would watch for it. One that is watched for costs no sleep."""
    monkeypatch.setattr(courier, "_has_idle_core", lambda: has_idle_core)
    answers = []
    with contextlib.closing(courier.Courier()) as ours:
        for _ in range(messages):
            ours.before_writing_to(slave=-1)
            answers.append(ours.is_worthwhile)
            if sleeps and not ours.is_worthwhile:
                time.sleep(0.0002)
    return answers


@pytest.mark.parametrize(("sleeps", "has_idle_core"), [(False, True), (True, False)])
def test_it_does_not_watch_where_that_gains_nothing(monkeypatch, sleeps, has_idle_core):
    assert not any(watched(monkeypatch, 300, sleeps=sleeps, has_idle_core=has_idle_core))


def test_it_watches_where_it_would_sleep_and_pauses_now_and_then_to_count_again(monkeypatch):
    answers = watched(monkeypatch, 5000, sleeps=True, has_idle_core=True)
    later = answers[answers.index(True) :]
    assert 0.9 < sum(later) / len(later) < 1
