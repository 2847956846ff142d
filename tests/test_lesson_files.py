"""Lessons as editors save them, as people type them, and in folders as people keep them."""

import json
import tomllib
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from spinlab import SpinlabWarning
from spinlab.errors import Refusal
from spinlab.live.teaching import lessons
from spinlab.live.teaching.lenient_toml import read_toml

pytestmark = pytest.mark.filterwarnings("error::spinlab.SpinlabWarning")

SAMPLE = (Path(__file__).parent / "samples/lesson-v1.toml").read_text("utf-8")
RUNS = SAMPLE.splitlines()[-1]


@pytest.fixture
def read(tmp_path, monkeypatch):
    """Writes files to a folder and gives its lessons, without the built-in ones."""
    monkeypatch.setattr(lessons, "BUILT_IN", None)

    def read(contents):
        for name, text in (contents if isinstance(contents, dict) else {"mine.toml": contents}).items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return lessons.read_lessons(tmp_path)

    return read


def changed(old, new):
    assert old in SAMPLE
    return SAMPLE.replace(old, new)


def test_the_built_in_lessons_give_no_warning():
    assert next(iter(lessons.read_lessons())) == "transition-n1"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_any_unicode_file_is_read(read, encoding, newline):
    assert read(changed("\n", newline).encode(encoding)) == read(SAMPLE)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (" = ", "\u00a0=\u00a0"),
        ("\ntitle", "\n\u200btitle"),
        ("format = 1", 'format = "1"'),
        ("format = 1", "study = False"),
        ("format = 1", 'study = "no"'),
        ("T = 0.8", "T = 0,8"),
        ("T = 0.8", "T = .8"),
        ("N = 500", "N = 5×10²"),
        ("until = 20 }]", "until = 20,0 }]"),
        (SAMPLE, f"```toml\n{SAMPLE}```\n"),
        ("false", "False"),
        ("false", "off,"),
        ('"llg"', "LLG"),
        ('"llg"', "“llg”"),
        ('"m falls to the noise."', "“m falls to the noise.”  # so"),
        ('"m falls to the noise."', "m falls to the noise."),
        ("look_for", "Look-For"),
        ("gamma", "Gamma"),
        (", T = 0.8,", ",  # warm\n  T = 0.8,\n"),
    ],
)
def test_what_leaves_no_doubt_is_read(read, old, new):
    assert read(changed(old, new)) == read(SAMPLE)


def test_one_run_needs_no_list(read):
    assert [stage.spec.gamma for stage in read(changed(RUNS, "runs = { gamma = 0.1 }"))["mine"].stages] == [
        0.1
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (changed("γ", "é").encode("cp1252"), "line 6 .* Save the file again as UTF-8"),
        (" \n", "is empty"),
        (rb"{\rtf1\ansi", "plain text"),
        (changed("\ntext =", "\n#"), 'text is missing. Add a line text = "..."'),
        (changed("N = 500", "N = 1,000"), "ambiguous: write 1000 or 1"),
        (changed("N = 500", "N = 500, speed = 2"), "'speed' is unknown in settings. It belongs in options"),
        (changed("N = 500", "N = 1.000"), "N = 1 is not allowed.*write 1000"),
        (changed("answer", "anwser"), "Did you mean answer"),
        (changed("title =", "title:"), "line 2, .* Write key = value"),
        (changed("the noise", 'the "noise"'), 'line 5, .* put """ around'),
        (changed("to the noise", "to\nthe noise"), "line 5, .* several lines"),
        (changed("0.8, N", "0.8 N"), "line 7, "),
        (changed('"Melting <b>order</b>"', "Lesson #3"), "line 2, .* quotes"),
        (changed(", T =", ",\nT =") + 'title = "again"', "line 11, .* given twice"),
        (changed(RUNS, "runs = 3"), "runs = 3 is not a table"),
        (changed(RUNS, "runs = " + "[" * 5000), "line 9, "),
        (SAMPLE + "#" * 10**6, "the limit for a lesson is 1 MB"),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_a_refusal_says_what_to_change(read, text, cause):
    with pytest.raises(Refusal, match=f"mine.toml.*{cause}"):
        read(text)


SECTIONS = changed(RUNS, "[[runs]]\ngamma = 0.1\nuntil = 5\n\n[[runs]]  # last\nuntil = 5\ngamma = 0.4")
ONE_A_LINE = changed(RUNS, "runs = [\n  { gamma = 0.1, until = 5 },\n  { until = 5,\n    gamma = 0.4 },\n]")


@pytest.mark.parametrize(
    ("text", "line"), [(SAMPLE, 9), (SECTIONS, 15), (ONE_A_LINE, 12)], ids=["inline", "sections", "lines"]
)
@pytest.mark.parametrize(
    ("slip", "cause"),
    [
        ("gama = 0.4", "Did you mean gamma"),
        ("T = -1", "T = -1"),
        ("dynamics = hot", "'hot'"),
        ('changes = "5:N:9"', "time:setting:value"),
        ("average = 0", "average = 0"),
    ],
)
def test_a_slip_in_a_run_is_named_with_its_line_and_run(read, text, line, slip, cause):
    with pytest.raises(Refusal, match=f"line {line}, run 2: .*{cause}"):
        read(text.replace("gamma = 0.4", slip))


@pytest.mark.parametrize(
    ("old", "new", "line"),
    [
        ("T = 0.8", "T = -1", 8),
        ('initial = "aligned"', "D = 0.1, energy = 0.3", 8),
        ("log_t", "lag_t", 9),
        ("answer =", "anwser =", 7),
        ("\nanswer", '\nchoices = ["A", "B"]\nright = "C"\nanswer', 8),
        ("\nanswer", "\nright = 1\nanswer", 7),
    ],
)
def test_lines_are_counted_through_long_texts(read, old, new, line):
    text = changed(old, new).replace('"m falls to the noise."', '"""m falls [to\nthe = noise."""')
    with pytest.raises(Refusal, match=f"used: line {line}: "):
        read(text)


@pytest.mark.parametrize("right", ['"Much later"', "much  LATER", "2"])
def test_the_right_choice_is_named_by_its_words_or_its_place(read, right):
    text = changed("format = 1", f'format = 3\nchoices = ["Sooner", "Much later"]\nright = {right}')
    assert read(text)["mine"].right == "Much later"


def test_a_point_that_may_mark_thousands_keeps_its_meaning_with_a_warning(read):
    with pytest.warns(SpinlabWarning, match="mine.toml: line 7: N = 10.000 is read as 10.*write 10000"):
        assert read(changed("N = 500", "N = 10.000"))["mine"].stages[0].spec.N == 10


@pytest.mark.parametrize("command", [r"\beta", r"\theta", r"\nu", r"\rho", r"\gamma", r"\uparrow", r"\("])
def test_latex_stays_as_typed(read, command):
    with pytest.warns(SpinlabWarning, match="not LaTeX"):
        lesson = read(changed("m falls to", rf"{command} \u03b5\nuntil"))["mine"]
    assert lesson.texts["look_for"] == f"{command} ε until the noise."


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (changed("format = 1", 'scenario = "bath"') + '[n2]\ntitel = "B"', r"'titel' in \[n2\].*mean title"),
        (SAMPLE + '[n2]\ntitle = "B"', r"\[n2\] is ignored"),
        (changed("0.1, until = 20", "0.1"), "line 9, run 1: .*never ends"),
        (changed("0.4,", "0.4, dynamics = hamiltonian,"), "line 9, run 2: gamma has no effect"),
        (changed("N = 500", "N = 500, beta_fd = 9"), "line 7: beta_fd has no effect"),
        (
            changed("gamma = 0.4", 'dynamics = monte_carlo, changes = "1:gamma:1"'),
            "run 2: gamma has no effect",
        ),
        (changed("0.4,", '0.4, changes = "25:T:1",'), "line 9, run 2: the change at t = 25 is never seen"),
        (
            changed("format = 1", 'choices = ["Yes", "No",\n "yes "]'),
            "line 2: the choice 'yes' is given twice",
        ),
    ],
    ids=["misspelt", "no scenario", "no end", "no bath", "no band", "idle change", "late change", "twice"],
)
def test_what_has_no_effect_loads_with_a_warning(read, text, cause):
    with pytest.warns(SpinlabWarning, match=cause):
        assert read(text)


def test_a_folder_is_read_in_numeric_order_whatever_the_endings(read):
    names = ["2-b.toml", "10-c.toml", "Mine.TOML", "yours.toml.txt"]
    litter = dict.fromkeys(["._2-b.toml", "2-b.toml~", ".DS_Store", "notes.txt"], b"\0\5\xff")
    assert list(read(dict.fromkeys(names, SAMPLE) | litter)) == ["b", "c", "Mine", "yours"]


def test_lessons_with_one_name_both_load(read):
    with pytest.warns(SpinlabWarning, match="1-a.toml and 2-a.toml"):
        found = read({"1-a.toml": SAMPLE, "2-a.toml": changed("Melting <b>order</b>", "Second")})
    assert (list(found), found["a"].texts["title"]) == (["1-a", "a"], "Second")


@pytest.mark.parametrize(
    ("name", "text"),
    [("b.txt", SAMPLE), ("b.toml.rtf", ""), ("week/b.toml", SAMPLE), ("b.toml.txt", "notes")],
)
def test_a_file_that_is_passed_over_is_named(read, name, text):
    with pytest.warns(SpinlabWarning, match=name.split("/")[0]):
        assert list(read({"a.toml": SAMPLE, name: text})) == ["a"]


def test_the_folder_may_be_under_the_home_folder(read, tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path.parent))
    assert read(SAMPLE) == lessons.read_lessons(f"~/{tmp_path.name}")


@given(st.text("a0 ,=#{}[]'\"\\\n“”\u00a0"), st.floats(allow_nan=False))
def test_valid_toml_keeps_its_meaning(text, number):
    string, literal = json.dumps(text, ensure_ascii=False).replace("\\na", "\\n a"), text.replace("'", "")
    source = f"a = {string} # it's\nb = [{{ c = {number},5 = {string} }}, 0,8,\n]\n[d]\ne = '''{literal}'''"
    assert read_toml(source.encode(), pytest.fail)[0] == tomllib.loads(source)
