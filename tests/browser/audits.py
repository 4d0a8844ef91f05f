"""Checks of a whole page: for anything that is cut off, and by axe-core against WCAG 2.2 AA."""

from pathlib import Path

AXE = Path(__file__).parents[2] / ".venv/node_modules/axe-core/axe.min.js"

# A test for sideways scrolling of the page would miss what an ancestor hides.
CLIPPED = """() => {
    const parts = document.querySelectorAll('article :is(mjx-math, table, pre, img, p code)');
    return [...parts].filter(part => {
        const box = part.getBoundingClientRect();
        if (!box.width) return false;
        const right = box.left + Math.max(box.width, part.scrollWidth);
        for (let frame = part; frame; frame = frame.parentElement) {
            const style = getComputedStyle(frame), edges = frame.getBoundingClientRect();
            if (style.overflowX === 'visible' && frame !== document.body) continue;
            if (box.left < edges.left - 2) return true;
            if (right <= edges.right + 2) continue;
            const sign = getComputedStyle(frame, '::before').content;
            return !(style.overflowX === 'auto' && sign.includes('scroll') && frame.tabIndex >= 0);
        }
    }).map(part => (part.closest('p, li, div') ?? part).textContent.slice(0, 80));
}"""

_AUDIT = """async () => {
    // Most elements are parts of formulas, or tokens of code in a few colours. Without those that
    // repeat, the audit takes a third of the time.
    const formulas = [...document.querySelectorAll('mjx-math')];
    const sizes = formulas.map(formula => formula.getBoundingClientRect());
    formulas.forEach((formula, k) => {
        formula.replaceChildren();
        formula.style = `display: inline-block; width: ${sizes[k].width}px; height: 1em`;
    });
    document.querySelectorAll('mjx-assistive-mml math').forEach(math => math.replaceChildren());
    const seen = new Set();
    for (const token of document.querySelectorAll('pre span:not(.definition)')) {
        const kind = token.className + token.closest('.admonition')?.className;
        if (seen.has(kind)) token.replaceWith(token.textContent);
        seen.add(kind);
    }
    document.body.normalize();
    const found = await axe.run({
        runOnly: ['wcag2a', 'wcag2aa', 'wcag21a', 'wcag21aa', 'wcag22aa'],
        resultTypes: ['violations'],
        preload: false,
    });
    return found.violations.flatMap(rule => rule.nodes.slice(0, 3).map(
        node => `${rule.id}: ${node.html.slice(0, 150)} ${node.failureSummary}`));
}"""


def clipped(page):
    """What is cut off, without a way to scroll to it or a sign that there is more."""
    return page.evaluate(CLIPPED)


def violations(page):
    """This empties the page's formulas, so call it last."""
    assert AXE.exists(), "Install axe-core first, with `make .venv/axe-installed`."
    page.evaluate(AXE.read_text("utf-8"))
    return page.evaluate(_AUDIT)
