// A browser may break the line after a formula, and strand the full stop that follows it.
for (const formula of document.querySelectorAll("span.math")) {
  const after = formula.nextSibling;
  if (after?.nodeType !== Node.TEXT_NODE || !/^[.,;:?)]/.test(after.data)) continue;
  after.splitText(1);
  const pair = document.createElement("span");
  pair.style.whiteSpace = "nowrap";
  formula.before(pair);
  pair.append(formula, after);
}
