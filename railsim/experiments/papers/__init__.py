"""The studies of published papers, rerun on bundled scenarios. Each is a module that follows `rerun.Paper`."""

PAPERS = {
    "wang-2022": "Wang et al. 2022: evolving the order of departure after a station blockage",
}
"""Titles by name. The study `wang-2022` is the module `wang`."""
