"""No two files import each other, even late or only for their types. import-linter checks the layers."""

import pytest


def test_no_two_files_import_each_other():
    graph = pytest.importorskip("grimp").build_graph("fragilis", cache_dir=None)
    imports = {(one, other) for one in graph.modules for other in graph.find_modules_directly_imported_by(one)}
    assert len(imports) > 1000
    assert not [(one, other) for one, other in imports if (other, one) in imports]
