"""The round of a lesson: question, experiment, explanation. Here is what each person sees and may do."""

import re
import secrets
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from enum import Enum
from typing import Any, NamedTuple

from spinlab.errors import Refusal
from spinlab.live.teaching.lessons import Lesson, tidied
from spinlab.settings import quoted

MOST_CHOICES, LONGEST_CHOICE = 8, 200
_UNNAMED_CHOICES = ("A", "B", "C", "Not sure")  # the lecturer says what they stand for, or types others
_SEPARATORS = (r"[\r\n]", r"[;|]", r",(?!\d)|(?<!\d),", r" / ", r",")  # the first that parts the text counts


class Phase(Enum):
    QUESTION = "question"
    EXPERIMENT = "experiment"
    EXPLANATION = "explanation"


class Role(Enum):
    ALONE = "alone"
    LECTURER = "lecturer"
    FOLLOWER = "follower"
    APART = "apart"  # has left the lecturer's run, but has the lesson that the class is on


_MOVES = {  # in each phase
    Role.ALONE: ("open vote run", "open run reveal", "open run study next"),
    Role.LECTURER: ("open tally ask run", "open tally ask run reveal", "open tally ask run study next"),
    Role.FOLLOWER: ("vote", "", ""),
    Role.APART: ("open vote", "open run", "open run study next"),
}
_TEXTS = ("text question", "title text question look_for", "title text question look_for answer")
_REFUSALS = {
    "vote": "This question is closed, so your answer was not counted.",
    "run": "The class is still voting on this experiment, so it cannot run yet.",
}


class Poll:
    """One asking of a question. Each voter has one vote, and may change it until the poll closes."""

    def __init__(self, lesson_key: str, question: str, choices: Sequence[str]) -> None:
        self.key = secrets.token_hex(4)
        self.lesson_key = lesson_key
        self.question = question
        self.choices = tuple(choices) or _UNNAMED_CHOICES
        self.votes: dict[str, int] = {}
        self.is_shown = False  # the tally, which closes the poll

    def tally(self) -> dict[str, int]:
        counts = Counter(self.votes.copy().values())
        return {choice: counts[place] for place, choice in enumerate(self.choices)}

    def kept_by(self, voter: str) -> "Poll":
        """A copy for one who goes on alone, with nobody else's vote."""
        poll = Poll(self.lesson_key, self.question, self.choices)
        poll.votes = {voter: self.votes[voter]} if voter in self.votes else {}
        return poll


class Round(NamedTuple):
    """Where one person stands in a lesson."""

    key: str  # of the lesson
    phase: Phase
    role: Role = Role.ALONE
    polls: tuple[Poll, ...] = ()  # the latest last

    def moves(self, lesson: Lesson) -> list[str]:
        poll = self.polls[-1] if self.polls else None
        barred = {
            "vote": bool(poll and poll.is_shown) or (self.role is Role.ALONE and not lesson.choices),
            "tally": bool(poll and poll.is_shown),
            "study": not lesson.study,
        }
        return [move for move in _in_phase(_MOVES[self.role], self.phase) if not barred.get(move)]

    def require(self, move: str, lesson: Lesson) -> None:
        if move not in self.moves(lesson):
            is_theirs = self.role in (Role.FOLLOWER, Role.APART)
            usual = "Only the lecturer can do that now." if is_theirs else "That cannot be done now."
            raise Refusal(_REFUSALS.get(move, usual) if move == "vote" or self.role is Role.APART else usual)

    def vote(self, voter: str, key: str, choice: int, lesson: Lesson) -> Poll:
        self.require("vote", lesson)
        poll = self.polls[-1]
        if key != poll.key:
            raise Refusal(_REFUSALS["vote"])
        if type(choice) is not int or not 0 <= choice < len(poll.choices):
            raise Refusal(f"{quoted(choice)} is not one of the answers, so it was not counted.")
        poll.votes[voter] = choice
        return poll


def card(lessons: Mapping[str, Lesson], round: Round, voter: str = "") -> dict[str, Any]:
    """All that this person may know of the lesson now, as plain data for static/js/lesson_card.js."""
    lesson = lessons[round.key]
    poll = round.polls[-1] if round.polls else None
    choices = poll.choices if poll and (lesson.choices or round.role is not Role.ALONE) else lesson.choices
    is_told = round.phase is Phase.EXPLANATION and lesson.right in choices
    listed = [family["variants"] for family in families(lessons)]
    own = {"key": round.key, "n": lesson.stages[0].spec.n}
    number = 1 + [own in variants for variants in listed].index(True)
    following = sorted([*listed, []][number], key=lambda variant: variant["n"] != own["n"])
    return {name: lesson.texts[name] for name in _in_phase(_TEXTS, round.phase)} | {
        "key": round.key,
        "number": number,
        "variants": listed[number - 1],
        "next": following[0]["key"] if following else "",
        "phase": round.phase.value,
        "role": round.role.value,
        "moves": [move for move in round.moves(lesson) if move != "next" or following],
        "poll": poll and poll.key,
        "choices": list(choices),
        "own": poll and poll.votes.get(voter),
        "right": choices.index(lesson.right) if is_told else None,
        "tallies": _tallies(round.polls) if poll and poll.is_shown else [],
    }


def families(lessons: Mapping[str, Lesson], blind_key: str = "") -> list[dict[str, Any]]:
    """The list of lessons, with those that differ only in n together. A blind one goes by its question."""
    blind = lessons[blind_key].family if blind_key else None
    listed: dict[str, dict[str, Any]] = {}
    for key, lesson in lessons.items():
        title = lesson.texts["question" if lesson.family == blind else "title"]
        family = listed.setdefault(lesson.family, {"title": title, "variants": []})
        family["variants"].append({"key": key, "n": lesson.stages[0].spec.n})
    return list(listed.values())


def read_choices(typed: str) -> list[str]:
    """The answers that a lecturer has typed: one a line, or on one line with commas or semicolons."""
    if len(typed) <= 2 * MOST_CHOICES * LONGEST_CHOICE:
        parted = (_distinct(re.split(separator, typed)) for separator in _SEPARATORS)
        choices = next((texts for texts in parted if len(texts) > 1), [])
        if 2 <= len(choices) <= MOST_CHOICES and max(map(len, choices)) <= LONGEST_CHOICE:
            return choices
    raise Refusal(f"Give 2 to {MOST_CHOICES} different answers, of at most {LONGEST_CHOICE} characters each.")


def _distinct(texts: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(filter(None, map(tidied, texts))))


def _in_phase(words: Sequence[str], phase: Phase) -> list[str]:
    return words[list(Phase).index(phase)].split()


def _tallies(polls: Sequence[Poll]) -> list[list[tuple[str, int]]]:
    """The latest, after the last one before it that had any votes."""
    earlier = [poll for poll in polls[:-1] if poll.votes][-1:]
    return [list(poll.tally().items()) for poll in (*earlier, polls[-1])]
