"""Run the notebooks, and store them with their outputs: python notebooks/refresh.py [NAME ...]"""

import base64
import io
import sys
from pathlib import Path

import nbclient
import nbformat
from PIL import Image

FOLDER = Path(__file__).parent


def smaller(picture: str) -> str:
    """A plot has few colours, so a palette takes a third of the room."""
    image = Image.open(io.BytesIO(base64.b64decode(picture))).convert("RGB").quantize(128, Image.Quantize.FASTOCTREE)
    image.save(packed := io.BytesIO(), "png", optimize=True)
    return base64.b64encode(packed.getvalue()).decode()


def refresh(path: Path) -> None:
    book = nbclient.execute(nbformat.read(path, as_version=4), cwd=str(FOLDER), record_timing=False)
    book.metadata = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
    for cell in (cell for cell in book.cells if cell.cell_type == "code"):
        # Progress and warnings are of one machine, and may name its paths.
        cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
        for data in (output.data for output in cell.outputs if "image/png" in output.get("data", {})):
            data["image/png"] = smaller(data["image/png"])
    nbformat.write(book, path)


if __name__ == "__main__":
    for notebook in [FOLDER / f"{name}.ipynb" for name in sys.argv[1:]] or sorted(FOLDER.glob("*.ipynb")):
        refresh(notebook)
