"""What import-linter cannot hold."""

import pkgutil
from graphlib import TopologicalSorter

import grimp

import bdgdflow


def test_no_import_circle_passes_through_a_packages_own_module():
    graph = grimp.build_graph("analysis", "bdgd_ingest", "bdgdflow", "network", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert set(TopologicalSorter(imports).static_order()) == graph.modules  # a CycleError names the circle


def test_no_package_hides_a_public_name():
    assert not {module.name for module in pkgutil.iter_modules(bdgdflow.__path__)} & set(bdgdflow.__all__)
