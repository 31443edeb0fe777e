"""An explorer for a page with no kernel: every setting is solved when the book is built."""

import json
import os
import re
import sys
from collections.abc import Callable
from contextlib import redirect_stderr
from hashlib import sha256
from html import escape
from io import StringIO
from itertools import product
from math import prod
from pathlib import Path
from typing import Any, NamedTuple

from IPython import get_ipython

from planlib.book.building import FRAMES
from planlib.book.controls import Control, Slider
from planlib.core.errors import InputError
from planlib.core.output.style import image_tag

MAX_FRAMES = 200  # a frame adds about a tenth of a second to the build


class Frame(NamedTuple):
    """One solved setting. It has no picture when the setting is infeasible."""

    summary: str
    svg: bytes | None = None
    alt: str = ""


def static_html(controls: dict[str, Control], solve: Callable[[dict[str, Any]], Frame]) -> str:
    """Plain form controls and their frames, which `static/explorer.js` brings to life."""
    count = prod(len(control.frames) for control in controls.values())
    if count > MAX_FRAMES:
        raise InputError(f"frames must combine to at most {MAX_FRAMES} settings; got {count}.")
    start = solve({name: control.start for name, control in controls.items()})
    if start.svg is None:
        raise InputError(f"start must be a feasible setting. {start.summary}")
    frames = [
        solve(dict(zip(controls, values, strict=True)))
        for values in product(*(control.frames for control in controls.values()))
    ]
    # Inside a script element only these two sequences can end it or change how it is read.
    payload = json.dumps(_packed(frames), separators=(",", ":"))
    payload = payload.replace("</", r"<\/").replace("<!", r"<\u0021")
    return (
        '<form class="planlib-explorer tex2jax_ignore mathjax_ignore" autocomplete="off">'
        + "".join(_control(control) for control in controls.values())
        + f'<p class="planlib-status" role="status">{escape(start.summary)}</p>'
        + image_tag(start.svg, start.alt)
        + '<div class="planlib-footer"><button type="reset">Reset</button>'
        + f"<span>{count} settings were solved in advance. JupyterLab can solve the rest.</span>"
        + f'</div><script type="application/json">{payload}</script></form>'
    )


def remembered(make: Callable[[], str], *facts: object) -> str:
    """What `make` gave in an earlier build after the same code, or else what it gives now."""
    folder, code = os.environ.get(FRAMES), getattr(get_ipython(), "user_ns", {}).get("In", [])
    if not (folder and any(code)):
        return make()
    path = Path(folder, sha256(ascii((code, facts)).encode()).hexdigest())
    if not path.exists():
        with redirect_stderr(StringIO()) as warned:  # a warning must fail the next build too
            html = make()
        draft = path.with_suffix(f".{os.getpid()}")  # an interrupt leaves no half of a file
        draft.write_text(json.dumps([html, warned.getvalue()]))
        draft.replace(path)
    html, warning = json.loads(path.read_text())
    sys.stderr.write(warning)
    return html


def _packed(frames: list[Frame]) -> dict[str, list]:
    """The frames with each picture as a list of pieces, so that what they share is stored once."""
    numbers: dict[str, int] = {}

    def pieces(svg: bytes) -> list[int]:
        # A group's id is a running number, so one more tick would change every later piece.
        parts = re.split(r'(<g id="[^"]*")', svg.decode())
        return [numbers.setdefault(part, len(numbers)) for part in parts]

    packed = [{"summary": f.summary, "svg": f.svg and pieces(f.svg), "alt": f.alt} for f in frames]
    return {"frames": packed, "pieces": list(numbers)}


def _control(control: Control) -> str:
    texts = [control.text(value) for value in control.frames]
    start = control.frames.index(control.start)
    data = f'data-texts="{escape(json.dumps(texts))}"'
    if isinstance(control, Slider):
        field = (
            f'<input type="range" min="0" max="{len(texts) - 1}" value="{start}" {data}>'
            f"<b>{escape(texts[start])}</b>"
        )
    else:
        options = (
            f'<option value="{k}"{" selected" * (k == start)}>{escape(text)}</option>'
            for k, text in enumerate(texts)
        )
        field = f"<select {data}>{''.join(options)}</select>"
    return f"<label><span>{escape(control.label)}</span>{field}</label>"
