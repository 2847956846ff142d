"""Writes docs/settings.md from the declarations: python -m spinlab.dashboard.reference > docs/settings.md"""

from typing import Any

import param

from spinlab.dashboard.limits import LIMIT_NAMES, Limits
from spinlab.dashboard.options import OPTION_NAMES, Options, format_value
from spinlab.settings import NAMES, Settings, describe_range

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

These keys only go in links, as in `/?n=2&D=15&energy=0.0111&seed=7&log_m=1`.

{options}
| `changes` | `time:setting:value`, with `/` between changes | none | \
Changes of `T`, `gamma` or `dynamics` to replay, \
as in `12.5:dynamics:llg/20:T:0.3`. |
| `lesson` | a [lesson's key](teaching.md#the-lessons) | none | \
Opens the lesson. Other keys override its settings. |

## Of a server

Each is a flag of `spinlab serve` and an environment variable, such as `SPINLAB_MAX_TABS`.
[Deployment](deployment.md#limits) says how they are counted.

{limits}
"""


def settings_page() -> str:
    return _PAGE.format(
        settings=_table({name: Settings.param[name] for name in NAMES}),
        options=_table({name: Options.param[name] for name in OPTION_NAMES}),
        limits=_table({f"--{name.replace('_', '-')}": Limits.param[name] for name in LIMIT_NAMES}),
    )


def _table(declarations: dict[str, Any]) -> str:
    rows = [
        f"| `{name}` | {_allowed(declared)} | {format_value(declared.default) or 'none'} | {declared.doc} |"
        for name, declared in declarations.items()
    ]
    return "\n".join(["| name | allowed | default | meaning |", "|---|---|---|---|", *rows])


def _allowed(declared: Any) -> str:
    if isinstance(declared, param.Selector):
        return ", ".join(f"`{choice}`" for choice in declared.objects)
    if isinstance(declared, param.Boolean):
        return "0 or 1"
    low, high = declared.bounds
    return describe_range(low, high, isinstance(declared, param.Integer))


if __name__ == "__main__":
    print(settings_page(), end="")
