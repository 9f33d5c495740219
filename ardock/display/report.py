"""Views as one HTML page that needs no other file."""

import base64
import io
from collections.abc import Iterator, Sequence
from html import escape
from itertools import groupby

from ardock.display import figures, network
from ardock.display.terminal import Screen
from ardock.display.text import Capabilities, printable
from ardock.display.view import Graph, Network, Note, Part, Table, View
from ardock.engine.core.jobs import Progress

_LONGEST_OPEN = 12  # rows; a longer table is folded away
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #222; background: #fff; max-width: 860px;
  margin: 2em auto; padding: 0 1em }
h2 { border-bottom: 1px solid #ccc; margin-top: 1.8em; font-size: 1.25em }
h3 { font-size: 1em; margin: 1.2em 0 .3em } p { margin: .4em 0 } nav { columns: 2 }
nav a { display: block; color: #0072b2; text-decoration: none } img, svg { width: 100% }
.table { overflow-x: auto } table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .1em .7em; text-align: right; white-space: nowrap }
thead { border-bottom: 1px solid #999 } .label { text-align: left; font-weight: normal }
thead .label { font-weight: bold } tbody tr:nth-child(even) { background: #f5f5f5 }
pre { background: #f5f5f5; padding: .8em; overflow-x: auto; line-height: 1.15 }
summary { cursor: pointer; font-weight: 600; margin: .8em 0 .3em } nav { margin-top: 2em }
.warning { color: #a04000 } .finding { color: #00604a; font-weight: 600 } .hint { color: #666 }
"""


def _text(text: str) -> str:
    return escape(printable(text))


def _verbatim(text: str) -> str:
    return "<pre>" + "\n".join(map(_text, text.split("\n"))) + "</pre>"


def _folded(summary: str, html: str) -> str:
    return f"<details><summary>{_text(summary)}</summary>{html}</details>"


def _table(table: Table) -> str:
    def row(cells: Sequence[str], tag: str) -> str:
        labels = (f'<th class="label">{_text(cell)}</th>' for cell in cells[: table.labels])
        others = (f"<{tag}>{_text(cell)}</{tag}>" for cell in cells[table.labels :])
        return f"<tr>{''.join(labels)}{''.join(others)}</tr>"

    body = "\n".join(row(cells, "td") for cells in table.rows)
    head = f"<thead>{row(table.header, 'th')}</thead>"
    html = f'<div class="table"><table>{head}<tbody>{body}</tbody></table></div>'
    if len(table.rows) > _LONGEST_OPEN:
        return _folded(f"{table.title or 'Table'} ({len(table.rows):,} rows)", html)
    return f"<h3>{_text(table.title)}</h3>{html}" if table.title else html


def _graphs(graphs: list[Graph]) -> str:
    if not figures.available():
        lines = Screen(True, io.StringIO()).lines(graphs, Capabilities(100, 40, unicode=False))
        return _verbatim("\n".join(line.plain for line in lines))
    source = base64.b64encode(figures.render(graphs, "svg")).decode()
    titles = _text("; ".join(graph.title for graph in graphs))
    return f'<img alt="{titles}" src="data:image/svg+xml;base64,{source}">'


def _part(part: Part) -> str:
    if isinstance(part, Table):
        return _table(part)
    if isinstance(part, Network):
        caption = f'<p class="hint">{network.caption(part)}</p>'
        return f"<h3>{_text(part.title)}</h3>{network.as_svg(part)}{caption}"
    assert isinstance(part, Note)
    if part.tone == "verbatim":
        lines = part.text.count("\n") + 1
        html = _verbatim(part.text)
        return _folded(f"{lines:,} lines", html) if lines > _LONGEST_OPEN else html
    tag = "h3" if part.tone == "heading" else "p"
    return f'<{tag} class="{part.tone}">{_text(part.text)}</{tag}>'


def html_parts(view: View) -> Iterator[str]:
    for drawn, group in groupby(view.parts, lambda part: isinstance(part, Graph)):
        if drawn:
            yield _graphs([part for part in group if isinstance(part, Graph)])
        else:
            yield from map(_part, group)


def page(title: str, opening: View | None, views: Sequence[View], progress: Progress) -> str:
    """The opening stands before the list of contents."""
    names = [_text(view.title[:1].upper() + view.title[1:]) for view in views]
    lines = [
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{_text(title)}</title><style>{_STYLE}</style></head><body>",
        f"<h1>{_text(title)}</h1>",
        *([f"<h2>{_text(opening.title)}</h2>", *html_parts(opening)] if opening else []),
        "<nav>",
        *(f'<a href="#part{k}">{k + 1}. {name}</a>' for k, name in enumerate(names)),
        "</nav>",
    ]
    for k, view in enumerate(views):
        progress("report", k / len(views))
        lines += [f'<h2 id="part{k}">{k + 1}. {names[k]}</h2>', *html_parts(view)]
    return "\n".join([*lines, "</body></html>\n"])
