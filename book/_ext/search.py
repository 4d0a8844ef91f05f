"""Index every word without its accents. search.js takes them off the query too."""

import unicodedata

from sphinx.application import Sphinx
from sphinx.search.en import SearchEnglish


class EnglishWithoutAccents(SearchEnglish):
    def split(self, input: str) -> list[str]:
        letters = unicodedata.normalize("NFD", input)
        return super().split("".join(c for c in letters if not unicodedata.combining(c)))


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_search_language(EnglishWithoutAccents)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
