import pytest


@pytest.fixture
def file(tmp_path):
    """Save text or bytes, and give the path."""

    def save(content, name="data.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def edges():
    """A graph's edges as {"a-b": weight}, with None for no weight."""

    def listed(graph):
        return {"-".join(sorted((str(a), str(b)))): w for a, b, w in graph.edges(data="weight")}

    return listed
