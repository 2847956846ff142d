"""Writes docs/settings.md from the declarations: python -m spinlab.dashboard.reference > docs/settings.md"""

from typing import Any

import param

from spinlab.live.links import LONGEST_OFFERED
from spinlab.live.options import OPTION_NAMES, Options
from spinlab.live.workers.quota import LIMIT_NAMES, Limits
from spinlab.parsing import format_setting
from spinlab.settings import CHANGEABLE, NAMES, Settings, describe_range
from spinlab.simulation.changes import MAX_CHANGES

_PAGE = """\
# Settings

<!-- Written by `python -m spinlab.dashboard.reference`. Edit the declarations, not this page. -->

## Of a run

Each is an argument of `RunSpec`, a flag (`-N`, `--beta-fd`) and a key in a link. `n` and `N` differ.

{settings}

[The model](model.md#energy-and-temperature) says how `energy` and `T` follow from each other.

Links, fields and flags read `1e4`, `10 000`, `10⁴`, `4.0` for a whole number, `0,05`, `−0.2`, `LLG` and
`Monte Carlo`. They refuse `1,000` as ambiguous, and `10.000` where a whole number is wanted.

## Of the page

These are params of a `Lab` and keys in a link, as in `/?n=2&D=15&energy=0.0111&seed=7&log_m=1`.

{options}
| `changes` | `time:setting:value`, with `/` between changes | none | \
Changes to replay; see below. |
| `at` | a time | none | Opens the run paused at that time. |
| `lesson` | a [lesson's key](teaching.md#the-lessons) | none | \
Opens the lesson. Other keys override its settings, but for those that it varies. |
| `follow` | the code that **Present** gives | none | [Follows a lecturer](teaching.md#leading-a-class). |

A misspelt key is named on the page. One that is like none of these, such as `utm_source`, is ignored.

| in `changes` | means |
|---|---|
| `12.5:dynamics:llg/20:T:0.3` | new values of {changeable}, from those times |
| `0:T:0.7:over:200` | a linear ramp |
| `8:pulse:0.2:over:0.25` | a kick: this is added to the field for that long |
| `30:reverse:1`, `30:reverse:1:nudge:0.01` | all spins are reversed, and one is tilted by so many radians |
| `21:T:0.31:dragged:1` | part of the same drag as the change before, so it gets no mark |
| `z1.eNqr…` | a long list, packed: the same text with times as differences, deflated, in URL-safe base64 |

The page offers no link longer than {longest} characters, which is about a minute and a half of dragging.
A saved run or a script holds any number of changes up to {most_changes}.

## Of a server

Each is a flag of `spinlab serve` and an environment variable, such as `SPINLAB_MAX_TABS`.
[Deployment](deployment.md#limits) says how they are counted, and how the defaults shrink on a small host.

{limits}
"""


def settings_page() -> str:
    return _PAGE.format(
        settings=_table({name: Settings.param[name] for name in NAMES}),
        options=_table({name: Options.param[name] for name in OPTION_NAMES}),
        changeable=", ".join(f"`{name}`" for name in CHANGEABLE),
        longest=LONGEST_OFFERED,
        most_changes=MAX_CHANGES,
        limits=_table({f"--{name.replace('_', '-')}": Limits.param[name] for name in LIMIT_NAMES}),
    )


def _table(declarations: dict[str, Any]) -> str:
    rows = [
        f"| `{name}` | {_allowed(declared)} | {format_setting(declared.default) or 'none'} | {declared.doc} |"
        for name, declared in declarations.items()
    ]
    return "\n".join(["| name | allowed | default | meaning |", "|---|---|---|---|", *rows])


def _allowed(declared: Any) -> str:
    if isinstance(declared, param.Selector):
        return ", ".join(f"`{choice}`" for choice in declared.objects)
    if isinstance(declared, param.Boolean):
        return "0 or 1"
    if isinstance(declared, param.String):
        return "text"
    low, high = declared.bounds
    return describe_range(low, high, isinstance(declared, param.Integer))


if __name__ == "__main__":
    print(settings_page(), end="")
