// Makes Sphinx's search ignore accents, find a section by one word of its title, and show no TeX.
const plain = (text) => text.normalize("NFD").replace(/\p{Mark}/gu, "").toLowerCase();
const wordsOf = (text) => splitQuery(plain(text));
const { _parseQuery, _performSearch, htmlToText, makeSearchSummary } = Search;

Search._parseQuery = (query) => _parseQuery(plain(query));

// Sphinx wants the query to be half of a title's length. Here each word must start one of its words.
function placesNamed(query) {
  const { alltitles, indexentries, docnames, filenames, titles } = Search._index;
  const wanted = wordsOf(query);
  const matching = (names) =>
    Object.entries(names).filter(([name]) => {
      const words = wordsOf(name);
      return wanted.length && wanted.every((start) => words.some((word) => word.startsWith(start)));
    });
  const result = (name, [file, id]) => {
    const title = name === titles[file] ? name : `${titles[file]} > ${name}`;
    return [docnames[file], title, id ? `#${id}` : "", null, 0, filenames[file]];
  };
  // The results are shown from the last to the first.
  return [indexentries, alltitles].flatMap((names) =>
    matching(names)
      .sort(([a], [b]) => b.length - a.length)
      .flatMap(([name, places]) => places.map((place) => result(name, place)).reverse()),
  );
}

Search._performSearch = (query, ...terms) => {
  const results = [..._performSearch(query, ...terms), ...placesNamed(query)];
  const place = ([page, , anchor]) => page + anchor;
  return results.filter((one, k) => results.findLastIndex((o) => place(o) === place(one)) === k);
};

Search.htmlToText = (html, anchor) => {
  const page = new DOMParser().parseFromString(html, "text/html");
  for (const code of page.querySelectorAll(".cell_input, details.hide, .uq-forms")) code.remove();
  for (const formula of page.querySelectorAll(".math")) formula.replaceChildren("[formula]");
  // An index entry's anchor is empty, and its words are in the paragraph round it.
  const target = anchor && page.getElementById(anchor.slice(1));
  if (target && !target.textContent.trim()) return target.parentElement.textContent;
  return htmlToText(page.documentElement.outerHTML, target ? `#${CSS.escape(target.id)}` : "");
};

// The summary is cut round the keywords, so give them as the page spells them.
Search.makeSearchSummary = (html, keywords, anchor) => {
  const text = Search.htmlToText(html, anchor);
  const spelt = [...keywords].map((stem) => {
    const word = splitQuery(text).find((each) => plain(each).startsWith(stem));
    return word ?? stem;
  });
  return makeSearchSummary(html, [text.slice(0, 1), ...spelt], anchor);
};
