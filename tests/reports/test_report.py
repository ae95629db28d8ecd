"""The page of a study."""

from html.parser import HTMLParser

from simkm import report


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.addresses, self.text = set(), [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for key, value in attributes if key in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_the_page_needs_nothing_else_and_its_labels_stay_text(odd, tmp_path):
    path = report(odd.sel(time=8)[["bias", "bias_mcse", "replicate_count"]], tmp_path)
    page = Page(path.read_text(encoding="utf-8"))
    assert "img" in page.tags and "script" not in page.tags
    assert all(address.startswith(("#", "data:image/png")) for address in page.addresses)
    assert all(label in page.text for label in (*odd["scenario"].values, odd["estimator"].item()))
    assert "<script>" in page.text and "simkm run study=study.yaml" in page.text
