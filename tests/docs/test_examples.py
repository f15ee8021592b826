"""Every example in the README and the docs runs, and every link between the pages leads somewhere."""

import re

import grpc
import pytest

from docs.examples import PAGES, ROOT, Reader, blocks_of

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@pytest.fixture
def reader(server, tmp_path_factory, tmp_path, monkeypatch):
    reader = Reader(tmp_path_factory.mktemp("reader"), {50051: server.port, 8080: server.http_port})
    monkeypatch.chdir(tmp_path)
    for api in (grpc, grpc.aio):  # `Client()` names no port that could be replaced.

        def redirected(address, *rest, connect=api.insecure_channel, **named):
            return connect(reader.with_test_ports(address), *rest, **named)

        monkeypatch.setattr(api, "insecure_channel", redirected)
    return reader


@pytest.mark.slow
@each_page
def test_the_examples_run(page, reader):
    for block in blocks_of(page.read_text()):
        try:
            reader.follow(block)
        except Exception as error:
            error.add_note(f"in the block at {page.relative_to(ROOT)}:{block.line}")
            raise


@pytest.mark.slow
@pytest.mark.parametrize(
    "markdown",
    [
        "```sh\nfalse | cat\ntrue\n```",
        "```sh\ncurl -s http://127.0.0.1:8080/no-such-route\n```",
        "- In a list:\n\n  ```python\n  assert False\n  ```",
        "```yaml\nrack: {frame: {pallets_per_level: -1}}\n```",
        "```bash\ntrue\n```",
        "<!-- fails -->\n```sh\ntrue\n```",
        "<!-- tested by tests/docs/test_examples.py::test_that_is_gone -->\n```sh\ntrue\n```",
        "<!-- tested by make believe -->\n```sh\ntrue\n```",
    ],
)
def test_a_broken_example_is_noticed(markdown, reader):
    (block,) = blocks_of(markdown)
    with pytest.raises(AssertionError):
        reader.follow(block)


def anchors_of(page):
    headings = re.findall(r"^#+ (.+)", page.read_text(), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`.*?`", "", page.read_text(), flags=re.S)
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", prose):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors_of(target), link
