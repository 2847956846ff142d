"""The list of lessons, and the card of the one that is open."""

from collections.abc import Mapping
from typing import Any

import panel as pn
import param

from spinlab.dashboard.base.assets import Script
from spinlab.dashboard.base.layouts import Themed
from spinlab.live.lab import Lab
from spinlab.live.teaching.lessons import Lesson


class _LessonComponent(Themed):
    sheets = ("lessons.css",)

    def __init__(self, lab: Lab, **params: Any) -> None:
        super().__init__(**params)
        self._lab = lab

    def _handle_msg(self, request: dict[str, str]) -> None:
        lab = self._lab
        with lab.lock, lab.reporting():
            if "open" in request:
                lab.lesson = request["open"]
            elif "run" in request:
                lab.run_lesson = True
            else:
                lab.open_lesson_study = True


class LessonList(_LessonComponent):
    """A button that opens the list."""

    families = param.List(item_type=dict)

    _esm = Script("lesson_list.js")

    def __init__(self, lab: Lab, **params: Any) -> None:
        super().__init__(lab, families=_families(lab.host.lessons), **params)


class LessonCard(_LessonComponent):
    """Empty while no lesson is open."""

    card = param.Dict()

    _esm = Script("lesson_card.js")

    def __init__(self, lab: Lab, **params: Any) -> None:
        super().__init__(
            lab, card=pn.bind(lambda key: _card(lab.host.lessons, key), lab.param.lesson), **params
        )


def _families(lessons: Mapping[str, Lesson]) -> list[dict[str, Any]]:
    """Lessons that differ only in n go together."""
    families: dict[str, dict[str, Any]] = {}
    for key, lesson in lessons.items():
        family = families.setdefault(lesson.family, {"title": lesson.texts["title"], "variants": []})
        family["variants"].append({"key": key, "n": lesson.stages[0].spec.n})
    return list(families.values())


def _card(lessons: Mapping[str, Lesson], key: str) -> dict[str, Any]:
    if not key:
        return {}
    lesson, families = lessons[key], [family["variants"] for family in _families(lessons)]
    own = {"key": key, "n": lesson.stages[0].spec.n}
    number = 1 + [own in variants for variants in families].index(True)
    following = sorted([*families, []][number], key=lambda variant: variant["n"] != own["n"])
    return lesson.texts | {
        "key": key,
        "number": number,
        "variants": families[number - 1],
        "next": following[0]["key"] if following else "",
        "has_study": bool(lesson.study),
    }
