"""A Sphinx extension that adds the shipped notebooks, their thumbnails and the sample pack to the site."""

import base64
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import nbformat
from sphinx.application import Sphinx

from site_pages import hidden_toctree

DOCS = Path(__file__).resolve().parent.parent
NOTEBOOKS = sorted((DOCS.parent / "notebooks").glob("*.ipynb"))
COPIES = DOCS / "_gallery"  # Sphinx reads only what is inside docs

SAMPLE_MARK = "<!-- The site puts links to the sample pack here. -->"
SAMPLE_LINKS = """<p class="downloads"><a href="sample/pack.pdf">The simulated pack as PDF</a>
<a href="sample/pack.html">The simulated pack as HTML</a></p>"""


def setup(app: Sphinx) -> None:
    app.connect("config-inited", _copy_notebooks)
    app.connect("source-read", _link_to_copies)
    app.connect("build-finished", _build_sample_pack)


def _copy_notebooks(*_: object) -> None:
    shutil.rmtree(COPIES, ignore_errors=True)
    COPIES.mkdir()
    for path in NOTEBOOKS:
        notebook = nbformat.read(path, 4)
        notebook.metadata.language_info["pygments_lexer"] = "ipython3"
        nbformat.write(notebook, COPIES / path.name)
        (COPIES / f"{path.stem}.png").write_bytes(_thumbnail(notebook))


def _thumbnail(notebook: nbformat.NotebookNode) -> bytes:
    """The notebook's first chart or, if it has none, the beginning of its longest output."""
    outputs = [output.data for cell in notebook.cells for output in cell.get("outputs", []) if "data" in output]
    for output in outputs:
        if "image/png" in output:
            return base64.b64decode(output["image/png"])

    import typst

    longest = max((output["text/plain"] for output in outputs), key=len)
    lines = "\n".join(longest.splitlines()[:14])
    page = b'#set page(width: auto, height: auto, margin: 8pt)\n#raw(read("table.txt"), block: true)'
    return typst.compile({"main.typ": page, "table.txt": lines.encode()}, format="png", ignore_system_fonts=True)


def _link_to_copies(app: Sphinx, page: str, source: list[str]) -> None:
    """On a git host a page links to the notebook itself. On the site it links to the notebook's page."""
    text = source[0].replace("](../notebooks/", f"]({COPIES.name}/")
    if page == "gallery":
        copies = sorted((f"{COPIES.name}/{path.stem}" for path in NOTEBOOKS), key=text.index)
        lines = []
        for line in text.replace(SAMPLE_MARK, SAMPLE_LINKS).splitlines():
            for copy in copies:
                if f"({copy}.ipynb)" in line:
                    line = line.replace("- [", f"- [![]({copy}.png)", 1)
            lines.append(line)
        text = "\n".join([*lines, hidden_toctree(copies)])
    source[0] = text


def _build_sample_pack(app: Sphinx, failure: Exception | None) -> None:
    if failure:
        return
    sample = Path(app.outdir) / "sample"
    sample.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        demo = [sys.executable, "-m", "longevity", "demo"]
        subprocess.run(demo, cwd=folder, check=True, stdout=subprocess.DEVNULL)
        for name in ("pack.pdf", "pack.html"):
            shutil.copyfile(Path(folder, "outputs", name), sample / name)
    print(f"Open {Path(app.outdir, 'index.html')}")
