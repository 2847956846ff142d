"""Drives tabs as their pages would, with no server."""

import labs


def until(condition, *tabs, host=None):
    def tick():
        for tab in tabs:
            tab.lab.tick()
            tab.lab.publish()

    labs.until((host or tabs[0].workspace.host).clock, condition, tick)


def pause_after(t, tab):
    until(lambda: tab.lab.run.time > t, tab)
    tab.lab.running = False
    until(lambda: not tab.lab.tick(), tab)
    return tab


def said(tab):
    return " ".join(message.text for message in tab.workspace.messages)
