"""Take from a built chapter what an outline names."""

import copy
from html import escape

from bs4 import Tag


def pulled(request: str, chapter: Tag) -> Tag:
    """What {{ thm-mercer }} or {{ code def two_fields }} names."""
    part, _, words = request.partition(" ")
    if words and part in ("code", "output"):
        found = _part_of_cell(part, words, chapter)
    elif request == "key-points":
        found = chapter.select_one("#key-points > ul")
    else:
        found = _labelled(request, chapter)
    if not isinstance(found, Tag) or found.name == "section":
        raise LookupError(f"the chapter has no {request!r}. Correct the label, or drop the line.")
    found = copy.copy(found)
    if found.get("id"):
        found["data-label"] = found.attrs.pop("id")  # Two slides may show it.
    return found


def name_of(label: str, chapter: Tag) -> str:
    """A link such as "Theorem 7.2" or "(7.1)"."""
    found = _labelled(label, chapter)
    number = found and found.select_one(".caption-number, .eqno")
    if not (found and number):
        raise LookupError(f"the chapter has nothing numbered with the label {label!r}.")
    address = f"{chapter.get('data-address', '')}#{found['id']}"
    return f'<a href="{escape(address)}">{escape(number.text.strip())}</a>'


def _labelled(label: str, chapter: Tag) -> Tag | None:
    return chapter.find(id=label) or chapter.find(id=f"equation-{label}")


def _part_of_cell(part: str, words: str, chapter: Tag) -> Tag | None:
    cells = [
        cell
        for cell in chapter.select("div.cell:not(.tag_hide-cell)")
        if any(words in code.text for code in cell.select(".cell_input"))
    ]
    if len(cells) != 1:
        raise LookupError(f"{len(cells)} of the chapter's cells have {words!r}, and just one must.")
    return cells[0].select_one(".cell_input .highlight" if part == "code" else ".cell_output")
