"""The open lesson's card."""

from typing import Any

from spinlab.dashboard.lab import Lab
from spinlab.dashboard.outbox import Outbox


def refresh(lab: Lab, outbox: Outbox) -> None:
    outbox.offer_for(lab.lesson, "lesson", lambda: _card(lab) if lab.lesson else None)


def _card(lab: Lab) -> dict[str, Any]:
    lessons = lab.host.lessons
    lesson = lessons[lab.lesson]
    families = list(dict.fromkeys(each.family for each in lessons.values()))
    place, n = families.index(lesson.family), lesson.stages[0].spec.n
    variants = {key: each.stages[0].spec.n for key, each in lessons.items() if each.family == lesson.family}
    following = [key for key, each in lessons.items() if [each.family] == families[place + 1 : place + 2]]
    following.sort(key=lambda key: lessons[key].stages[0].spec.n != n)
    return lesson.texts | {
        "key": lab.lesson,
        "number": place + 1,
        "variants": variants,
        "next": following[0] if following else "",
        "study": lesson.study,
    }
