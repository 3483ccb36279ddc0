"""The studies of published papers, rerun on bundled scenarios. Each is a module that follows `rerun.Paper`."""

PAPERS = {
    "wang-2022": "Wang et al. 2022: evolving the order of departure after a station blockage",
    "zuo-2020": "Zuo 2020: retiming in stages after a segment blockage, with the order kept",
    "zhang-2021": "Zhang et al. 2021: cancelling, holding or slowing trains under moving block",
    "dai-2022": "Dai et al. 2022: learning when trains should go or wait",
    "liu-2021": "Liu et al. 2021: an ant colony whose parameters adapt",
}
"""Titles by name. The study `wang-2022` is the module `wang`."""
