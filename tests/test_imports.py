"""No import circles, also none through ``TYPE_CHECKING`` or an import inside a function."""

import grimp
import networkx as nx
import pytest


@pytest.mark.parametrize("package", ["model", "plant", "analysis", "report"])
def test_no_circles(package):
    imports = grimp.build_graph("simfactory", cache_dir=None)
    modules = imports.find_descendants(f"simfactory.{package}")
    graph = nx.DiGraph({name: imports.find_modules_directly_imported_by(name) for name in modules})
    assert graph.number_of_edges() > len(modules)
    assert [part for part in nx.strongly_connected_components(graph) if len(part) > 1] == []
