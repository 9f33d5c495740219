"""Views as one HTML page that needs no other file."""

import base64
import io
import math
from collections.abc import Iterator, Sequence
from html import escape
from itertools import groupby, zip_longest

from rich.cells import cell_len

from ardock.display import figures, network
from ardock.display.terminal import Screen
from ardock.display.text import Capabilities, printable
from ardock.display.view import Graph, Network, Note, Part, Table, View
from ardock.engine.core.jobs import Progress
from ardock.engine.core.wording import counted

_LONGEST_OPEN = 12  # rows; a longer table is folded away
_PRINTED_LETTERS = 105  # of a table, across a sheet of A4 or letter
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #222; background: #fff; max-width: 900px;
  margin: 2em auto; padding: 0 1em; overflow-wrap: anywhere; -webkit-text-size-adjust: 100% }
h1 { font-size: 1.6em; line-height: 1.2 } p { margin: .4em 0 }
h2 { border-bottom: 1px solid #ccc; margin-top: 1.8em; font-size: 1.25em }
h3 { font-size: 1em; margin: 1.4em 0 .3em } h2, h3, summary { break-after: avoid }
nav { columns: 16em; margin-top: 2em } nav a { display: block; color: #0072b2 }
.scrolls { overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .1em .7em; text-align: right; white-space: nowrap } tr { break-inside: avoid }
thead { border-bottom: 1px solid #999 } .label { text-align: left; font-weight: normal }
thead .label { font-weight: bold } tbody tr:nth-child(even) { background: #f5f5f5 }
pre { background: #f5f5f5; padding: .8em; overflow-x: auto; line-height: 1.15 }
summary { cursor: pointer; font-weight: 600; margin: .8em 0 .3em }
.warning { color: #a04000 } .finding { font-weight: 600 } .hint, figcaption { color: #595959 }
.links { padding-left: .6em; margin: 1em 0 } .links h3 { margin-top: 0 }
.links table { width: 100% } .links th, .links td { text-align: left }
.links .label, .links td:nth-child(7) { white-space: normal; overflow-wrap: break-word }
.firm { border-left: 4px solid #00604a } .firm h3 { color: #00604a }
.firm tbody .label { font-weight: bold; color: #00604a }
.tentative { border-left: 4px dashed #b36b00 } .tentative h3 { color: #8a5200 }
figure { margin: .6em 0; break-inside: avoid } figcaption { font-size: .9em }
figcaption b { color: #222 } figcaption span { margin-right: 1em; white-space: nowrap }
.network .scrolls > svg { display: block; margin: .5em auto; max-width: 100% }
.graphs { display: grid; gap: 0 1.5em;
  grid-template-columns: repeat(auto-fit, minmax(min(300px, 100%), 1fr)) }
.graphs figure { max-width: 560px } .graphs img { width: 100% }
@media screen and (max-width: 640px) {
  .wide::before { content: "The diagram scrolls sideways."; color: #595959; font-size: .9em }
  .links table, .links tbody { display: block } .links thead { display: none }
  .links tr { display: flex; flex-wrap: wrap; gap: 0 .9em; padding: .3em }
  .links tr::after { content: ""; order: 1; width: 100% }
  .links th, .links td { padding: 0; white-space: normal; max-width: 100% }
  .links th + th::before { content: "\\2192"; margin: 0 .4em 0 -.5em }
  .links td { order: 2 } .links td::before { content: attr(data-name) ": "; color: #595959 }
}
@page { margin: 15mm }
@media print {
  body { font-size: 12px; max-width: none; margin: 0; padding: 0 } nav { display: none }
  .scrolls { overflow: visible } table { zoom: var(--fit, 1) } pre { white-space: pre-wrap }
  details::details-content { content-visibility: visible } summary { list-style: none }
  .network .scrolls > svg { min-width: 0 !important; max-height: 190mm }
  .graphs figure { max-width: 100mm }
}
"""


def _text(text: str) -> str:
    return escape(printable(text))


def _verbatim(text: str) -> str:
    return "<pre>" + "\n".join(map(_text, text.split("\n"))) + "</pre>"


def _folded(summary: str, html: str) -> str:
    return f"<details><summary>{_text(summary)}</summary>{html}</details>"


def _table(table: Table) -> str:
    """Tables of links are set apart by grade, and on a phone each row names its own cells."""

    def row(cells: Sequence[str], tag: str) -> str:
        names = [f' data-name="{_text(name)}"' * bool(table.grade) for name in table.header]
        labels = (f'<th class="label">{_text(cell)}</th>' for cell in cells[: table.labels])
        others = [f"<{tag}{name}>{_text(c)}</{tag}>" for c, name in zip(cells, names, strict=False)]
        return f"<tr>{''.join(labels)}{''.join(others[table.labels :])}</tr>"

    body = "\n".join(row(cells, "td") for cells in table.rows)
    head = f"<thead>{row(table.header, 'th')}</thead>"
    columns = zip_longest(table.header, *table.rows, fillvalue="")
    fit = _PRINTED_LETTERS / max(sum(max(map(cell_len, cells)) + 3 for cells in columns), 1)
    style = f' style="--fit:{fit:.2f}"' if fit < 1 and not table.grade else ""
    html = f'<div class="scrolls"><table{style}>{head}<tbody>{body}</tbody></table></div>'
    longest = {"firm": math.inf, "weak": 0}.get(table.grade, _LONGEST_OPEN)
    if len(table.rows) > longest:
        html = _folded(f"{table.title or 'Table'} ({counted(len(table.rows), 'row')})", html)
    elif table.title:
        html = f"<h3>{_text(table.title)}</h3>{html}"
    return f'<div class="links {table.grade}">{html}</div>' if table.grade else html


def _graph(graph: Graph) -> str:
    graph, title = figures.against_time(graph), _text(graph.title)
    caption = f'<p class="warning">{_text(graph.caption)}</p>' if graph.caption else ""
    if not figures.available():
        lines = Screen(True, io.StringIO()).lines([graph], Capabilities(100, 40, unicode=False))
        return _verbatim("\n".join(line.plain for line in lines)) + caption
    source = base64.b64encode(figures.tile(graph)).decode()
    return (
        f"<figure><figcaption><b>{title}</b></figcaption>"
        f'<img alt="{title}" src="data:image/svg+xml;base64,{source}">{caption}</figure>'
    )


def _part(part: Part) -> str:
    if isinstance(part, Graph):
        return _graph(part)
    if isinstance(part, Table):
        return _table(part)
    if isinstance(part, Network):
        return f"<h3>{_text(part.title)}</h3>{network.as_html(part)}"
    assert isinstance(part, Note)
    if part.tone == "verbatim":
        lines = part.text.count("\n") + 1
        html = _verbatim(part.text)
        return _folded(f"{lines:,} lines", html) if lines > _LONGEST_OPEN else html
    tag = "h3" if part.tone == "heading" else "p"
    return f'<{tag} class="{part.tone}">{_text(part.text)}</{tag}>'


def html_parts(view: View) -> Iterator[str]:
    for drawn, group in groupby(view.parts, lambda part: isinstance(part, Graph)):
        if drawn and figures.available():
            yield f'<div class="graphs">{"".join(map(_part, group))}</div>'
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
