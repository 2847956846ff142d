"""Drives tabs as their pages would, with no server."""

import time


def until(condition, *tabs):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline
        for tab in tabs:
            tab.lab.tick()
            tab.seat.keep_up()
        time.sleep(0.004)


def pause_after(t, tab):
    until(lambda: tab.lab.run.time > t, tab)
    tab.lab.running = False
    until(lambda: not tab.lab.tick())
    return tab


def said(tab):
    return " ".join(message.text for message in tab.lab.messages)
