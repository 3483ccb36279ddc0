"""No module imports itself by way of others, not even for type checking. `lint-imports` holds the layers."""

import grimp
import networkx as nx


def test_no_modules_import_each_other_in_a_circle():
    imports = grimp.build_graph("railsim", "railsim_strategies", cache_dir=None)
    graph = nx.DiGraph({module: imports.find_modules_directly_imported_by(module) for module in imports.modules})
    assert graph.has_edge("railsim.model.scenario", "railsim.model.validation")
    assert [sorted(circle) for circle in nx.strongly_connected_components(graph) if len(circle) > 1] == []
