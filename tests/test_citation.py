from pathlib import Path

import yaml

import varpol


def test_the_citation_is_of_this_release_and_credits_five_papers():
    citation = yaml.safe_load((Path(__file__).parents[1] / "CITATION.cff").read_text("utf-8"))
    assert citation["version"] == varpol.__version__
    first_authors = [each["authors"][0]["family-names"] for each in citation["references"]]
    assert first_authors == ["Seixas", "McAleer", "Kleinknecht", "Cuoco", "Lawrence"]
